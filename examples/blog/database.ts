import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';

const FOLDER = join(import.meta.dirname, 'data');

/** Open only while the blog serves, so that `./server check` and `config` touch nothing. */
export let database: Database.Database;

export function openDatabase(): void {
  mkdirSync(FOLDER, { recursive: true });
  database = new Database(join(FOLDER, 'blog.sqlite'));
  // With a write-ahead log, one worker can read while another writes.
  database.pragma('journal_mode = WAL');
  database.exec(TABLES);
}

const TABLES = `
  CREATE TABLE IF NOT EXISTS members (name TEXT PRIMARY KEY, password TEXT NOT NULL);
  CREATE TABLE IF NOT EXISTS posts (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    title TEXT NOT NULL,
    body TEXT NOT NULL,
    image TEXT,
    created TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%SZ'))
  );
`;
