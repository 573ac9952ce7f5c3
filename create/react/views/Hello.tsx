import type { ReactNode } from 'react';
import { Card } from './_Card.tsx';

export default function Hello({ name, home }: { name: string; home: string }): ReactNode {
  return (
    <Card title={`Hello, ${name}!`}>
      <p>The server read the form and passed the name to this view.</p>
      <a href={home}>Back to the form</a>
    </Card>
  );
}
