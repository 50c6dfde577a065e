import { Request } from './call-context.js';
import type { ChangeSignalLog, LogWatch } from './change-signal-log.js';

/** A `Get` or a `GetAll`, with the change signals that have been emitted since it arrived. */
export class ReadRequest extends Request {
  /** Opened before `find` runs: that may be slow, and return an object that has changed since. */
  readonly watch: LogWatch;

  constructor(log: ChangeSignalLog, ...rest: ConstructorParameters<typeof Request>) {
    super(...rest);
    this.watch = log.watchObject(this.path);
  }

  override end(): void {
    this.watch.close();
    super.end();
  }
}
