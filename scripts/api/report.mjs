// Rewrites the report of the public API, which test/api compares with the build.
import { writeFileSync } from 'node:fs';
import { formatReport, readApi } from './public-api.mjs';

const api = readApi();
writeFileSync(new URL('../../test/api/report.txt', import.meta.url), formatReport(api));
for (const problem of api.problems) console.error(problem);
if (api.problems.length > 0) process.exitCode = 1;
