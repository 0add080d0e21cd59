// Four threads that add to one total, and one that panics and is caught.
use std::sync::{Arc, Mutex};
use std::thread;

mod work {
    pub struct Step {
        pub size: u64,
    }

    #[inline(never)]
    pub fn add(total: &mut u64, step: &Step) {
        *total += step.size;
    }
}

fn main() {
    let total = Arc::new(Mutex::new(0));
    let threads: Vec<_> = (1..=4)
        .map(|size| {
            let total = Arc::clone(&total);
            thread::spawn(move || (0..100).for_each(|_| work::add(&mut total.lock().unwrap(), &work::Step { size })))
        })
        .collect();
    threads.into_iter().for_each(|each| each.join().unwrap());
    std::panic::set_hook(Box::new(|_| {}));
    let caught = thread::spawn(|| panic!()).join().is_err();
    println!("{} {}", total.lock().unwrap(), caught);
}
