// A system service with one notice that anyone may read. Polkit decides who may change it.
// It is started on demand, and exits after a minute without calls, or after IDLE_SECONDS.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { connect, defineInterface } from 'libdbus';
import { PolicyKit1Authority } from './polkit.mjs';

const Notice = defineInterface('com.example.Notice', {
  methods: { Post: { in: 's', inNames: ['text'] } },
  properties: { Text: { type: 's', access: 'read' } },
});
const ALLOW_USER_INTERACTION = 1;

const folder = process.env['STATE_DIRECTORY'] ?? '/var/lib/notice';
const file = `${folder}/text`;
const idleSeconds = Number(process.env['IDLE_SECONDS'] ?? 60);

const bus = await connect('system');
const polkit = bus
  .proxy(PolicyKit1Authority, 'org.freedesktop.PolicyKit1', '/org/freedesktop/PolicyKit1/Authority')
  // Someone may have to type a password.
  .with({ timeout: 300_000 });

const service = bus.export('/com/example/Notice', Notice, {
  methods: {
    Post(text) {
      mkdirSync(folder, { recursive: true });
      writeFileSync(file, text);
      service.set('Text', text);
    },
  },
  properties: { Text: existsSync(file) ? readFileSync(file, 'utf8') : '' },
  async authorize({ action, sender, interactive }) {
    if (action === 'get') return true;
    if (sender === undefined) return false;
    // The bus never reuses a unique name, so unlike a process id it cannot become someone else's.
    const [isAuthorized] = await polkit.methods.CheckAuthorization(
      ['system-bus-name', { name: sender }],
      'com.example.notice.post',
      {},
      interactive ? ALLOW_USER_INTERACTION : 0,
      '',
    );
    return isAuthorized;
  },
});

// Not `once`: systemd also sends SIGTERM when the service gives up its name.
const stopping = new AbortController();
process.on('SIGTERM', () => stopping.abort());

// Last, since owning the name tells systemd and the waiting callers that the service is ready.
await bus.requestName('com.example.Notice');

await bus.idle(idleSeconds * 1000, { signal: stopping.signal }).catch((error: unknown) => {
  if (!stopping.signal.aborted) throw error;
});
await bus.close({ drain: true, timeout: 20_000 });
