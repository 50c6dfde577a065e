import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { inflateSync } from 'node:zlib';

const valuesOf = (html, attribute) =>
  Array.from(
    html.matchAll(new RegExp(`<[^<>]*? ${attribute}="([^"]*)"`, 'g')),
    (match) => match[1],
  );

/** Where the results of a search lead. TypeDoc stores its index as compressed JSON in a script. */
export function searchTargets(site) {
  const [, packed] = readFileSync(join(site, 'assets/search.js'), 'utf8').split('"');
  return JSON.parse(inflateSync(Buffer.from(packed, 'base64'))).rows.map(({ url }) => url);
}

/** The links and images of a built site that lead to no file or no anchor, as `page: link`. */
export function brokenLinks(site, moreOfFrontPage = []) {
  const files = new Set(readdirSync(site, { recursive: true }));
  const pages = new Map();
  for (const file of [...files].filter((each) => each.endsWith('.html'))) {
    const html = readFileSync(join(site, file), 'utf8');
    const links = new Set(valuesOf(html, '(?:href|src)'));
    pages.set(file, { anchors: new Set(valuesOf(html, 'id')), links });
  }
  for (const link of moreOfFrontPage) pages.get('index.html').links.add(link);

  function resolves(page, link) {
    const [path, anchor] = link.split('#').map(decodeURIComponent);
    const target = path ? join(dirname(page), path.replace(/\?.*/, '')) : page;
    // The anchors of anything but a page, such as the icons, are not checked.
    if (!pages.has(target)) return files.has(target);
    return !anchor || pages.get(target).anchors.has(anchor);
  }

  return [...pages].flatMap(([page, { links }]) =>
    [...links]
      .filter((link) => !/^[a-z]+:/.test(link) && !resolves(page, link))
      .map((link) => `${page}: ${link}`),
  );
}
