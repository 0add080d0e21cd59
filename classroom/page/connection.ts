/** The page's way to its machine, wherever that runs. */
import type { Answers, Message, MessageOf, Question, Request } from '../protocol.js';

export interface Transport {
  send(request: Request): void;
}

export interface Receiver {
  receive(message: Message): void;
  /** There is no machine until the next `welcome`. Unless it is `final`, the transport is doing something about that. */
  lose(why: string, final?: boolean): void;
}

export class Connection implements Receiver {
  connected = false;
  private readonly transport: Transport;
  private readonly listeners: ((message: Message) => void)[] = [];
  private readonly lossListeners: Receiver['lose'][] = [];
  private readonly questions = new Map<number, (reply: Omit<MessageOf<'answer'>, 'id' | 'type'>) => void>();
  private lastId = 0;

  constructor(makeTransport: (receiver: Receiver) => Transport) {
    this.transport = makeTransport(this);
    this.on('answer', (reply) => this.questions.get(reply.id)?.(reply));
  }

  on<Type extends Message['type']>(type: Type, listener: (message: MessageOf<Type>) => void): void {
    this.listeners.push((message) => {
      if (message.type === type) listener(message as MessageOf<Type>);
    });
  }

  onLoss(listener: Receiver['lose']): void {
    this.lossListeners.push(listener);
  }

  send(request: Request): void {
    if (request.type === 'boot') this.giveUp('the machine was reset');
    if (this.connected) this.transport.send(request);
  }

  /** Rejects with an Error whose message is for the student. */
  ask<About extends Question['about']>(question: Question & { about: About }): Promise<Answers[About]> {
    const id = ++this.lastId;
    return new Promise((resolve, reject) => {
      this.questions.set(id, ({ answer, error }) => {
        this.questions.delete(id);
        if (error === undefined) resolve(answer as Answers[About]);
        else reject(new Error(error));
      });
      if (this.connected) this.send({ type: 'ask', id, question });
      else this.giveUp('there is no connection');
    });
  }

  receive(message: Message): void {
    this.connected ||= message.type === 'welcome';
    for (const listener of this.listeners) listener(message);
  }

  lose(why: string, final?: boolean): void {
    this.connected = false;
    this.giveUp('the connection was lost');
    for (const listener of this.lossListeners) listener(why, final);
  }

  private giveUp(error: string): void {
    for (const settle of this.questions.values()) settle({ error });
  }
}
