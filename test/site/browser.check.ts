// Reads the built site as a user would. scripts/docs/test.sh builds it first.
import { execSync } from 'node:child_process';
import { chromium, type Browser, type Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';

const site = new URL('../../site/', import.meta.url).href;

let browser: Browser;
let page: Page;
const problems: string[] = [];

beforeAll(async () => {
  browser = await chromium.launch({
    executablePath: execSync('command -v chromium', { encoding: 'utf8' }).trim(),
    args: ['--disable-gpu', '--disable-quic', '--disable-background-networking'],
  });
  page = await browser.newPage({ offline: true });
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('requestfailed', (request) => {
    // Leaving a page aborts what it was still loading.
    const isAborted = request.failure()?.errorText === 'net::ERR_ABORTED';
    // A browser refuses these from a file: address, and TypeDoc then draws them by script.
    const isIcons = request.url().endsWith('/icons.svg');
    if (!isAborted && !isIcons) problems.push(request.url());
  });
});
afterEach(() => expect(problems.splice(0)).toEqual([]));
afterAll(() => browser?.close());

const open = (path: string) => page.goto(site + path);
const content = () => page.locator('.col-content');
const linksIn = async (selector: string) => {
  const urls = await page
    .locator(selector)
    .evaluateAll((links) => links.map((link) => (link as HTMLAnchorElement).href));
  return urls.map((url) => url.replace(site, ''));
};

async function search(words: string) {
  const hits = '#tsd-search-results a';
  if (!(await page.isVisible('#tsd-search-input'))) {
    await open('index.html');
    await page.click('#tsd-search-trigger');
    // The status says that the index is loading, until it has.
    await expect.poll(() => page.textContent('#tsd-search-status')).toBe('');
  }
  await page.fill('#tsd-search-input', '');
  await expect.poll(() => linksIn(hits)).toEqual([]);
  await page.fill('#tsd-search-input', words);
  await page.waitForSelector(hits);
  return linksIn(hits);
}

test('the front page is the README, and the manual starts with the concepts', async () => {
  await open('index.html');
  expect(await content().locator('h1').allInnerTexts()).toEqual(['libdbus']);
  await expect.poll(() => linksIn('#tsd-nav-container a')).toContain('libdbus/testing.html');
  expect(await page.locator('#tsd-nav-container a').first().isVisible()).toBe(true);
  const links = await linksIn('#tsd-nav-container a');
  expect(links[0]).toBe('docs/concepts.html');
  expect(links.indexOf('docs/clients.html')).toBeLessThan(links.indexOf('docs/low-level.html'));
  expect(links).toContain('interfaces/systemd.html');
});

test('a link to an example shows its code', async () => {
  await open('examples/README.html');
  await content().locator('a[href$="battery.mts.html"]').first().click();
  await page.waitForURL(/battery/);
  expect(await content().locator('pre').innerText()).toContain("from 'libdbus'");
});

test('the picture of the concepts loads', async () => {
  await open('docs/concepts.html');
  const width = await content()
    .locator('img')
    .evaluate((image: HTMLImageElement) => image.naturalWidth);
  expect(width).toBeGreaterThan(0);
});

test('the reference starts with connect, Bus and the proxy, and ends with the low level', async () => {
  await open('libdbus.html');
  const names = await content().locator('.tsd-member-summary-name').allInnerTexts();
  expect(names.slice(0, 3).map((name) => name.trim())).toEqual([
    'connect',
    'Bus',
    'InterfaceProxy',
  ]);
  expect(await content().locator('h2').last().innerText()).toContain('The low-level layer');
});

test('a ready-made method shows the names and types of its arguments', async () => {
  await open('interfaces/systemd/Manager.html');
  const text = await page.locator('section:has(> #startunit)').innerText();
  expect(text).toContain('(name: string, mode: string) => Promise<string>');
});

test.each([
  ['connect', 'libdbus/connect.html'],
  ['requestName', 'libdbus/Bus.html#requestname'],
  ['startBus', 'libdbus/testing/startBus.html'],
  ['ListUnits', 'interfaces/systemd/Manager.html#listunits'],
])('the first hit of a search for %s is %s', async (words, hit) => {
  expect((await search(words))[0]).toBe(hit);
});

test.each([
  ['ERR_DBUS_BINARY_MISSING', 'docs/errors.html'],
  ['activation', 'docs/concepts.html'],
  ['PropertiesChanged', 'libdbus/Service.html#changed'],
])('a search of the text for %s finds %s', async (words, hit) => {
  expect(await search(words)).toContain(hit);
});
