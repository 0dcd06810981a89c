import { Button, Text, TextInput } from '@mantine/core'
import { useState, type SubmitEvent } from 'react'
import { understandServerName } from '../../../../shared/basics/server-name.ts'
import { printable } from '../../../../shared/basics/text.ts'
import { DEMO_PAIRS, DEMO_PEER } from '../../../../shared/between/demo-pairs.ts'
import type { Subject } from '../subject.ts'
import classes from './between.module.css'
import type { Pair } from './use-pair.ts'

function suggestionFor({ server, realm }: Subject): string {
  if (realm === 'own') return server === 'matrix.org' ? '' : 'matrix.org'
  return DEMO_PAIRS.find(({ servers }) => servers[0] === server)?.servers[1] ?? DEMO_PEER
}

interface Props {
  pair: Pair
  action: string
  isPrimary?: boolean
  autoFocus?: boolean
}

/** Names the second server. Nothing is sent to the suggested one until the user confirms it. */
export function OtherServerForm({ pair, action, isPrimary, autoFocus }: Props) {
  const { server } = pair.subject
  const [text, setText] = useState(() => suggestionFor(pair.subject))
  const [error, setError] = useState<string | null>(null)

  function submit(event: SubmitEvent): void {
    event.preventDefault()
    const other = understandServerName(text)?.name
    if (other === undefined) setError('Type a server name, or the Matrix ID of someone on it.')
    else if (other === server) setError('Name a second server.')
    else pair.start([server, other], { keepsCheck: true })
  }

  return (
    <>
      <Text size="sm">
        Fedlens checks the server that you name, and asks it and {printable(server)} to send each other a small request.
        No message is sent.
      </Text>
      <form className={classes.form} onSubmit={submit}>
        <TextInput
          size="xs"
          aria-label="The other server"
          placeholder="A server, or a Matrix ID"
          autoCapitalize="none"
          spellCheck={false}
          {...{ autoFocus, error }}
          value={text}
          onChange={(event) => {
            setText(event.currentTarget.value)
            setError(null)
          }}
        />
        <Button type="submit" size="xs" variant={isPrimary ? 'filled' : 'default'}>
          {action}
        </Button>
      </form>
    </>
  )
}
