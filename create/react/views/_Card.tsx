import type { ReactNode } from 'react';
import './card.css';

// A file whose name starts with "_" is a piece of other views, and not one itself.
export function Card({ title, children }: { title: string; children: ReactNode }): ReactNode {
  return (
    <main className="card">
      <h1>{title}</h1>
      {children}
    </main>
  );
}
