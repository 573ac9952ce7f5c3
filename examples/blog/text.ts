import MarkdownIt from 'markdown-it';
import type { Post } from './posts.ts';

// With raw HTML off, and markdown-it's own refusal of javascript: links, its output is safe to mark as raw.
export const markdown = new MarkdownIt({ html: false, linkify: true, typographer: true });
export const dates = new Intl.DateTimeFormat('en-GB', { dateStyle: 'long', timeZone: 'UTC' });

/** The plain text of the first block. */
export function summaryOf({ body }: Post): string {
  const pieces = markdown.parse(body, {}).find(({ type }) => type === 'inline')?.children ?? [];
  const text = pieces.map(({ type, content }) => (type.endsWith('break') ? ' ' : content)).join('');
  return text.length > 220 ? `${text.slice(0, 220).replace(/\s\S*$/, '')}…` : text;
}
