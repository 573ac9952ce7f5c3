import react from '@vitejs/plugin-react';
import { defineConfig } from 'vite';
import { teeny } from './vendor/teeny/vite/index.ts';

export default defineConfig({ plugins: [react(), teeny()] });
