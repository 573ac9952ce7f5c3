import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { TEMPLATE } from './npm.ts';

/** What `--react` adds to the generated files. */
export const REACT = {
  tools: ['@types/react', '@types/react-dom', '@vitejs/plugin-react', 'react', 'react-dom', 'vite'],
  // The tests run the site as production does, which needs a build.
  scripts: { build: 'vite build', test: 'vite build --logLevel warn && vitest run' },
  compilerOptions: { jsx: 'react-jsx', lib: ['es2023', 'dom'], types: ['node', 'vite/client'] },
  ignored: '/public/build/\n',
  readme: `
## Views

Each file in \`views/\` is a React page that \`index.ts\` sends with \`view()\`. \`./server\` starts Vite too, so edits appear
without a reload. Run \`npm run build\` before a production start or reload.
`,
};

/** Puts the React starter in the place of the plain one. */
export function addReact(folder: string): void {
  for (const name of ['pages/home.ts', 'pages/about.html', 'public/sample'])
    rmSync(join(folder, name), { recursive: true });
  cpSync(join(TEMPLATE, 'create/react'), folder, { recursive: true });
}
