import { DBusError, defineInterface, unwrap, Variant } from 'libdbus';
import { expect, test } from 'vitest';
import { gate, PATH, PROPERTIES, setUp, standard } from '../harness/exporting.js';

const NAME = 'com.example.Safe';
const Safe = defineInterface(NAME, {
  methods: { Open: {} },
  properties: {
    Label: { type: 's', access: 'readwrite' },
    Code: { type: 's', emitsChanged: 'invalidates' },
  },
});

function serve(server, authorize) {
  const ran = [];
  const service = server.export(PATH, Safe, {
    methods: { Open: () => void ran.push('Open') },
    properties: { Label: 'public' },
    getters: { Code: () => (ran.push('Code'), 'secret') },
    setters: { Label: () => ran.push('Label') },
    authorize,
  });
  return { service, ran };
}

test('authorize is asked before each call, read and write', async () => {
  const { server, proxy } = await setUp();
  const { ran } = serve(server, async (call) => {
    ran.push(`${call.action} ${call.interface}.${call.member}?`);
    return (await call.credentials()).uid === process.getuid();
  });
  await proxy(Safe).methods.Open();
  await proxy(Safe).get('Code');
  await proxy(Safe).set('Label', 'new');
  expect(ran).toEqual([
    `call ${NAME}.Open?`,
    'Open',
    `get ${NAME}.Code?`,
    'Code',
    `set ${NAME}.Label?`,
    'Label',
  ]);
});

test.each([
  ['false', () => false, standard('AccessDenied'), false],
  ['a promise of false', async () => false, standard('AccessDenied'), false],
  ['nothing', () => {}, standard('AccessDenied'), true],
  ['a value that is only truthy', async () => 'yes', standard('AccessDenied'), true],
  ['a DBusError', () => Promise.reject(new DBusError('a.Ask')), { errorName: 'a.Ask' }, false],
  ['another error', () => Promise.reject(new Error('secret')), standard('Failed'), true],
])(
  'when authorize gives %s, no form of request gets through',
  async (_, authorize, error, isReported) => {
    const { server, call, managedObjects, errors } = await setUp();
    server.exportObjectManager('/');
    const { service, ran } = serve(server, authorize);
    for (const name of [NAME, undefined])
      await expect(call(name, 'Open')).rejects.toMatchObject(error);
    for (const via of [PROPERTIES, undefined]) {
      for (const name of [NAME, '']) {
        await expect(call(via, 'Get', 'ss', [name, 'Code'])).rejects.toMatchObject(error);
        expect(await call(via, 'GetAll', 's', [name])).toEqual({});
        await expect(call(via, 'Set', 'ssv', [name, 'Label', 'x'])).rejects.toMatchObject(error);
      }
    }
    expect(await managedObjects()).toEqual({ [PATH]: { [NAME]: {} } });
    expect([ran, service.get('Label'), errors.length > 0]).toEqual([[], 'public', isReported]);
  },
);

test('GetAll and GetManagedObjects leave out what is denied', async () => {
  const { server, proxy, managedObjects } = await setUp();
  server.exportObjectManager('/');
  serve(server, async ({ member }) => member !== 'Code');
  expect(await proxy(Safe).getAll()).toEqual({ Label: 'public' });
  expect(unwrap(await managedObjects())).toEqual({ [PATH]: { [NAME]: { Label: 'public' } } });
});

test('GetAll of every interface copes with one that denies late and one that denies at once', async () => {
  const { server, call } = await setUp();
  const one = (name) => defineInterface(name, { properties: { P: { type: 'u' } } });
  serve(server, async () => false);
  server.export(PATH, one('com.example.Prompt'), { properties: { P: 1 }, authorize: () => false });
  // A rejection that nothing handles would fail the run.
  const getAll = () => call(PROPERTIES, 'GetAll', 's', ['']);
  expect(await getAll()).toEqual({});
  server.export(PATH, one('com.example.Open'), { properties: { P: 2 } });
  expect(await getAll()).toEqual({ P: new Variant('u', 2) });
});

test('behind authorize, broadcasts carry only the properties that announce their values', async () => {
  const { server, signals, roundTrip } = await setUp();
  const heard = await signals();
  server.exportObjectManager('/');
  const { service } = serve(server, () => false);
  await roundTrip();
  service.set('Code', 'secret');
  await roundTrip();
  expect(heard).toEqual([
    ['InterfacesAdded', PATH, { [NAME]: { Label: 'public' } }],
    ['PropertiesChanged', NAME, {}, ['Code']],
    ['PropertiesChanged', NAME, {}, ['Code']],
  ]);
});

test('a handler does not run if its export closes while authorize decides', async () => {
  const { server, proxy } = await setUp();
  const [asked, verdict] = [gate(), gate()];
  const { service, ran } = serve(server, () => (asked.release(), verdict.promise));
  const call = proxy(Safe).methods.Open();
  await asked.promise;
  service.close();
  verdict.release(true);
  await expect(call).rejects.toMatchObject(standard('UnknownObject'));
  expect(ran).toEqual([]);
});

test('introspection and Ping are not behind authorize', async () => {
  const { server, client, destination, roundTrip } = await setUp();
  serve(server, () => false);
  await roundTrip();
  expect((await client.introspect(destination, PATH)).interfaces).toHaveProperty([NAME]);
});
