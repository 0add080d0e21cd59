// Four named threads send numbers down a channel, and a fifth panics.
use std::sync::mpsc::sync_channel;
use std::thread;

fn main() {
    let (sender, receiver) = sync_channel(16);
    for index in 0..4 {
        let sender = sender.clone();
        let send_all = move || (1..=1000u64).for_each(|n| sender.send(n).unwrap());
        thread::Builder::new().name(format!("sender {}", index)).spawn(send_all).unwrap();
    }
    drop(sender);
    assert!(thread::spawn(|| panic!("on purpose")).join().is_err());
    println!("{}", receiver.iter().sum::<u64>());
}
