import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { csrfField } from '../../../vendor/teeny/csrf/index.ts';
import {
  type Context,
  type FieldErrors,
  type Html,
  HttpError,
  halt,
  html,
  type Reply,
} from '../../../vendor/teeny/index.ts';
import { flash } from '../../../vendor/teeny/sessions/index.ts';
import { saveUpload } from '../../../vendor/teeny/uploads/index.ts';
import { validate } from '../../../vendor/teeny/validate/index.ts';
import { createPost, type Draft, deletePost, findPost, newPosts, type Post, updatePost } from '../posts.ts';
import { field, render, type Shared } from './layout.ts';
import { entryOf, pictureOf } from './reading.ts';

type PostContext = Context<{ id?: number }>;

const IMAGES = join(import.meta.dirname, '../protected/images');
const IMAGE_RULES = { maxSize: 5 * 2 ** 20, types: ['image/png', 'image/jpeg', 'image/gif', 'image/webp'] };

const Text = z.object({
  title: z.string().trim().min(1, 'Give the post a title.').max(120, 'Keep the title to 120 characters.'),
  body: z.string().trim().min(10, 'Write at least ten characters.').max(50_000, 'Keep it to 50,000 characters.'),
});

export function editor(c: PostContext): Html {
  const post = postOf(c);
  return showEditor(c, post, post ?? { title: '', body: '' });
}

export async function save(c: PostContext): Promise<Reply> {
  const post = postOf(c);
  const form = await c.form();
  const typed = { title: String(form.get('title') ?? ''), body: String(form.get('body') ?? '') };
  const { value, errors } = await validate(typed, Text);
  const file = form.get('image');
  const hasFile = file instanceof File && file.name !== '';
  if (errors !== undefined) {
    // A browser cannot be made to remember a chosen file.
    return showEditor(c, post, typed, { ...errors, ...(hasFile && { image: ['Choose the picture again.'] }) });
  }

  let image = form.has('removeImage') ? null : (post?.image ?? null);
  try {
    if (hasFile) image = (await saveUpload(file, IMAGES, IMAGE_RULES)).name;
  } catch (error) {
    if (!(error instanceof HttpError)) throw error;
    return showEditor(c, post, typed, { image: ['Choose a PNG, JPEG, GIF or WebP picture of up to 5 MiB.'] });
  }

  const id = post?.id ?? createPost({ ...value, image });
  if (post === undefined) await newPosts.publish(String(entryOf(c, findPost(id) as Post)));
  else updatePost(id, { ...value, image });
  if (post?.image !== image) await deleteImage(post);
  flash(c).set('notice', post === undefined ? 'Your post is published.' : 'Your changes are saved.');
  return c.redirect(c.app.urlFor('post', { id }), 303);
}

export async function remove(c: Context<{ id: number }>): Promise<Reply> {
  const post = postOf(c);
  deletePost(c.params.id);
  await deleteImage(post);
  flash(c).set('notice', 'The post is deleted.');
  return c.redirect(c.app.urlFor('home'), 303);
}

function postOf({ params: { id } }: PostContext): Post | undefined {
  return id === undefined ? undefined : (findPost(id) ?? halt(404, 'There is no such post. It may have been deleted.'));
}

async function deleteImage(post: Post | undefined): Promise<void> {
  if (post?.image) await rm(join(IMAGES, post.image), { force: true });
}

interface Editing {
  title: string;
  post: Post | undefined;
  typed: Omit<Draft, 'image'>;
  errors: FieldErrors | undefined;
}

function showEditor(c: PostContext, post: Post | undefined, typed: Editing['typed'], errors?: FieldErrors): Html {
  if (errors !== undefined) c.status(422);
  return render(c, editorView, { title: post ? 'Edit the post' : 'Write a post', post, typed, errors });
}

function editorView({ c, url, title, post, typed, errors }: Shared & Editing): Html {
  return html`<h1>${title}</h1>
    <form method="post" action="${post ? url('post', post) : url('create')}" enctype="multipart/form-data">
      ${csrfField(c)}
      ${post && html`<input type="hidden" name="_method" value="PUT">`}
      ${field('title', 'Title', errors, (attributes) => html`<input ${attributes} value="${typed.title}">`)}
      ${field('body', 'Text, in Markdown', errors, (attributes) => html`<textarea ${attributes} rows="12">\n${typed.body}</textarea>`)}
      ${field('image', 'Picture', errors, (attributes) => html`<input ${attributes} type="file" accept="${IMAGE_RULES.types.join()}">`)}
      ${post?.image && html`<label class="current">${pictureOf(c, post)}<input type="checkbox" name="removeImage"> Remove this picture</label>`}
      <button>${post ? 'Save' : 'Publish'}</button>
    </form>`;
}
