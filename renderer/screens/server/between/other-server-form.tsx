import { Button, Popover, Text, TextInput } from '@mantine/core'
import { useState, type SubmitEvent } from 'react'
import { extractServerName } from '../../../../shared/basics/server-name.ts'
import { printable } from '../../../../shared/basics/text.ts'
import { DEMO_PAIRS } from '../../../../shared/between/demo-pairs.ts'
import { secondServerFor } from '../../../../shared/report/command.ts'
import { nameOf, type PairState } from './store.ts'
import classes from './between.module.css'

interface Props {
  pair: PairState
  action: string
  isPrimary?: boolean
  /** The server to name is the user's own, and not a server to compare with. */
  isOwn?: boolean
}

/** Names the second server. Nothing is sent to the suggested one until the user confirms it. */
function OtherServerForm({ pair, action, isPrimary, isOwn }: Props) {
  const { server, realm } = pair.subject
  const [text, setText] = useState(() => {
    if (isOwn) return ''
    const demoPair = realm === 'demo' ? DEMO_PAIRS.find(({ servers }) => servers[0] === server) : undefined
    return demoPair?.servers[1] ?? secondServerFor(server, realm) ?? ''
  })
  const [error, setError] = useState<string | null>(null)

  function submit(event: SubmitEvent): void {
    event.preventDefault()
    const other = extractServerName(text)?.name
    if (other === undefined) setError('Type a server name, or the Matrix ID of someone on it.')
    else if (other === server) setError('Name a second server.')
    else pair.start(isOwn ? [other, server] : [server, other], { keepsCheck: true })
  }

  return (
    <>
      <Text size="xs" c="dimmed">
        Fedlens checks the server that you name. That server and {printable(server)} then send each other a small
        request. No message is sent.
      </Text>
      <form className={classes.form} onSubmit={submit}>
        <TextInput
          size="xs"
          aria-label={isOwn ? 'Your server' : 'The other server'}
          placeholder={isOwn ? 'Your server, or your Matrix ID' : 'A server, or a Matrix ID'}
          autoCapitalize="none"
          spellCheck={false}
          error={error}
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

export function OtherServerButton({ label, isPrimary, ...form }: Props & { label: string }) {
  return (
    <Popover position="bottom-end" width={420} shadow="md" trapFocus returnFocus>
      <Popover.Target>
        <Button variant={isPrimary ? 'filled' : 'default'} size="xs">
          {label}
        </Button>
      </Popover.Target>
      <Popover.Dropdown>
        <OtherServerForm {...form} isPrimary />
      </Popover.Dropdown>
    </Popover>
  )
}

/** For a fault in a log that does not name its own server. */
export function OwnServerControl({ pair, isPrimary }: Pick<Props, 'pair' | 'isPrimary'>) {
  const { partner, subject } = pair
  if (!partner)
    return (
      <OtherServerButton {...{ pair, isPrimary }} isOwn label="Test with your server…" action="Test both directions" />
    )
  return (
    <Button
      size="xs"
      variant={isPrimary ? 'filled' : 'default'}
      onClick={() => pair.start([nameOf(partner), subject.server])}
    >
      Test both directions
    </Button>
  )
}

/** Tests a server with the connected homeserver, or else with one that the user names. */
export function OutboundControl({ pair, isPrimary }: Omit<Props, 'action'>) {
  const { partner, subject } = pair
  return (
    <div className={classes.outbound}>
      {partner ? (
        <>
          <Text size="xs" c="dimmed">
            Fedlens can ask {printable(nameOf(partner))} and {printable(subject.server)} to reach each other. That
            clears any backoff between them.
          </Text>
          <Button
            size="xs"
            mt={8}
            variant={isPrimary ? 'filled' : 'default'}
            onClick={() => pair.start([nameOf(partner), subject.server], { keepsCheck: true })}
          >
            Test both directions
          </Button>
        </>
      ) : (
        <OtherServerForm {...{ pair, isPrimary }} action="Test outbound" />
      )}
    </div>
  )
}
