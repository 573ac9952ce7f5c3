#!/usr/bin/env node
// The program is TypeScript, and Node does not strip types under node_modules. So tsx comes first.
const [major, minor] = process.versions.node.split('.').map(Number);
if (major < 20 || (major === 20 && minor < 19)) {
  console.error(`Node.js ${process.version} is too old. Install 20.19 or later from https://nodejs.org.`);
  process.exit(1);
}
// The tsconfig.json of whatever folder this runs in has nothing to do with it.
(await import('tsx/esm/api')).register({ tsconfig: false });
await import('./main.ts');
