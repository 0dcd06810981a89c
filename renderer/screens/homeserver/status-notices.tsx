import { Button, Stack } from '@mantine/core'
import { Link } from 'wouter'
import type { ReactNode } from 'react'
import type { ErrorText } from '../../../shared/basics/errors.ts'
import { plainHttpWarning } from '../../../shared/homeserver/homeserver.ts'
import { Callout } from '../../components/callout.tsx'
import { CodeBlock } from '../../components/copy.tsx'
import { RelativeTime } from '../../components/time.tsx'
import { signInPath } from './paths.ts'
import type { ListedHomeserver } from './store.ts'

/** Whatever keeps the screen from being current. */
export function StatusNotices({ homeserver }: { homeserver: ListedHomeserver }) {
  const warning = plainHttpWarning(homeserver.url, homeserver.sshHost)
  return (
    <>
      <Status homeserver={homeserver} />
      {warning && <Callout state="warning">{warning}</Callout>}
    </>
  )
}

function Status({ homeserver: { status, url, sshHost } }: { homeserver: ListedHomeserver }) {
  const signIn = (
    <Button component={Link} href={signInPath(url, sshHost)} size="xs">
      Sign in
    </Button>
  )
  switch (status.kind) {
    case 'connected':
      return null
    case 'paused':
      return (
        <Callout state="throttled" title="The homeserver asked for a pause">
          Reading and resetting resume <RelativeTime at={status.resumesAt} />.
        </Callout>
      )
    case 'failing':
      return (
        <ConnectionProblem
          title={
            <>
              The last reading failed. The next is <RelativeTime at={status.retriesAt} />
            </>
          }
          problem={status.problem}
        />
      )
    case 'disconnected':
      return status.problem === null ? (
        <Callout state="info" action={signIn}>
          You are signed out. This is what Fedlens last read.
        </Callout>
      ) : (
        <ConnectionProblem title="Signed out" problem={status.problem} action={signIn} />
      )
  }
}

interface Props {
  title: ReactNode
  problem: ErrorText
  action?: ReactNode
}

/** Why the admin API cannot be used. */
export function ConnectionProblem({ title, problem: { text, command }, action }: Props) {
  return (
    <Callout state="error" title={title} action={action}>
      <Stack gap="xs" style={{ overflowWrap: 'anywhere' }}>
        {text}
        {command && <CodeBlock code={command} />}
      </Stack>
    </Callout>
  )
}
