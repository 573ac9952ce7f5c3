import { type ReactNode, useState } from 'react';
import { Card } from './_Card.tsx';

export default function Form(props: { action: string; name: string }): ReactNode {
  const [name, setName] = useState(props.name);
  return (
    <Card title="Your site is running">
      <p>
        Edit <code>views/Form.tsx</code> and watch this page change. Its props come from <code>index.ts</code>.
      </p>
      <form method="post" action={props.action}>
        <label>
          Your name
          <input name="name" value={name} onChange={(event) => setName(event.target.value)} required />
        </label>
        <button type="submit">Say hello to {name || '…'}</button>
      </form>
    </Card>
  );
}
