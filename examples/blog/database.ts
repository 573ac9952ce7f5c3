import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';

const folder = join(import.meta.dirname, 'data');
mkdirSync(folder, { recursive: true });

export const database = new Database(join(folder, 'blog.sqlite'));

// With a write-ahead log, one worker can read while another writes.
database.pragma('journal_mode = WAL');
database.exec(`
  CREATE TABLE IF NOT EXISTS members (name TEXT PRIMARY KEY, password TEXT NOT NULL);
  CREATE TABLE IF NOT EXISTS posts (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    title TEXT NOT NULL,
    body TEXT NOT NULL,
    image TEXT,
    created TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%SZ'))
  );
`);
