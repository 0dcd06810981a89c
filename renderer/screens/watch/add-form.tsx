import { Button, TextInput } from '@mantine/core'
import { useState, type SubmitEvent } from 'react'
import { call } from '../../api/client.ts'
import { useAction } from '../../components/use-action.ts'
import classes from './watch.module.css'

export function AddForm({ initial }: { initial: string }) {
  const [text, setText] = useState(initial)
  const [submitted, setSubmitted] = useState('')
  const add = useAction((servers: string[]) => call('watch.add', { servers }).then(() => setText('')), { inline: true })

  function submit(event: SubmitEvent): void {
    event.preventDefault()
    const servers = text.split(/[\s,;]+/).filter(Boolean)
    setSubmitted(text)
    if (servers.length > 0) add.run(servers)
  }

  return (
    <form className={classes.add} onSubmit={submit}>
      <TextInput
        flex={1}
        aria-label="Servers to watch"
        placeholder="example.org, @user:example.com, or a link"
        autoFocus={initial !== ''}
        autoCapitalize="none"
        spellCheck={false}
        value={text}
        error={text === submitted && add.error?.message}
        onChange={(event) => setText(event.currentTarget.value)}
      />
      <Button type="submit">Watch</Button>
    </form>
  )
}
