import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Html, html, raw } from '#teeny';
import type { JsonSchema, OpenApiDocument, Operation } from '#teeny/openapi';

const STYLE = raw(readFileSync(join(import.meta.dirname, 'docs-page.css'), 'utf8'));
const METHODS = ['get', 'post', 'put', 'patch', 'delete', 'head', 'options', 'trace'];

interface Row {
  name: string;
  schema: JsonSchema;
  required: boolean;
}

/** An OpenAPI document as one page, with no script. `source` is the URL of the document itself. */
export function docsPage({ info, paths, components }: OpenApiDocument, source: string): Html {
  const operations = Object.keys(paths)
    .sort()
    .flatMap((path) =>
      METHODS.flatMap((method) => {
        const operation = paths[path]?.[method];
        return operation === undefined ? [] : { path, method, operation };
      }),
    );
  const schemas = Object.entries(components.schemas);
  return html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>${info.title} API</title>
<style>${STYLE}</style>
<nav>
  <h2>Operations</h2>
  ${operations.map(
    ({ method, path, operation }) =>
      html`<a href="#${operation.operationId}"><b class="method ${method}">${method}</b><code>${path}</code></a>`,
  )}
  <h2>Schemas</h2>
  ${schemas.map(([name]) => html`<a href="#schema-${name}"><code>${name}</code></a>`)}
</nav>
<main>
  <header>
    <h1>${info.title} <small>${info.version}</small></h1>
    <p>${info.description} <a href="${source}">OpenAPI document</a></p>
  </header>
  ${operations.map(({ method, path, operation }) => operationCard(method, path, operation))}
  ${schemas.map(
    ([name, schema]) => html`<section id="schema-${name}"><h2><code>${name}</code></h2>${fields(schema)}</section>`,
  )}
</main>
`;
}

function operationCard(method: string, path: string, operation: Operation): Html {
  const { operationId, summary, description, security, parameters, requestBody, responses } = operation;
  const body = Object.values(requestBody?.content ?? {})[0]?.schema;
  const inputs = (['path', 'query'] as const).map((place) => {
    const rows = parameters.filter((parameter) => parameter.in === place);
    return rows.length > 0 && html`<h3>${place}</h3>${table(rows)}`;
  });
  const replies = Object.entries(responses).map(([status, { description, content }]) => {
    const schema = Object.values(content ?? {})[0]?.schema;
    const kind = status.startsWith('2') ? 'success' : 'failure';
    return html`<tr><th><code class="${kind}">${status}</code><td>${schema && typeName(schema)}<td>${description}`;
  });
  return html`<section id="${operationId}">
    <h2>
      <b class="method ${method}">${method}</b><code>${path}</code><span>${summary}</span>
      ${security && html`<small>needs ${security.flatMap(Object.keys).join(' or ')}</small>`}
    </h2>
    ${description && html`<p>${description}</p>`}
    ${inputs}
    ${body && html`<h3>Body</h3>${fields(body)}`}
    <h3>Replies</h3>
    <table>${replies}</table>
  </section>`;
}

function fields(schema: JsonSchema): Html {
  const { properties, required = [] } = schema;
  if (properties === undefined) return html`<p>${typeName(schema)}</p>`;
  return table(
    Object.entries(properties).map(([name, schema]) => ({ name, schema, required: required.includes(name) })),
  );
}

function table(rows: Row[]): Html {
  const lines = rows.map(({ name, schema, required }) => {
    const notes = [schema.description, ...boundsOf(schema)].filter(Boolean).join(' ');
    return html`<tr><th><code>${name}</code>${required && html` <small>required</small>`}<td>${typeName(schema)}<td>${notes}`;
  });
  return html`<table>${lines}</table>`;
}

function typeName(schema: JsonSchema): Html {
  const name = schema.$ref?.split('/').at(-1);
  if (name !== undefined) return html`<a href="#schema-${name}">${name}</a>`;
  if (schema.items) return html`list of ${typeName(schema.items)}`;
  const choices = (schema.anyOf ?? schema.oneOf)?.map(typeName) ?? schema.enum?.map((value) => JSON.stringify(value));
  const all = choices ?? [schema.format ?? schema.type ?? 'anything'].flat();
  return html`${all.map((choice, at) => html`${at > 0 && ' or '}${choice}`)}`;
}

function boundsOf(schema: JsonSchema): string[] {
  const labels = { minimum: 'At least', maximum: 'At most', minLength: 'Shortest:', maxLength: 'Longest:' };
  return Object.entries(labels).flatMap(([keyword, label]) => {
    const bound = schema[keyword];
    // Zod gives every integer the bounds of a safe one, which tell a reader nothing.
    return typeof bound === 'number' && Math.abs(bound) < Number.MAX_SAFE_INTEGER ? `${label} ${bound}.` : [];
  });
}
