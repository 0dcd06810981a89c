import { Button } from '@mantine/core'
import { Link } from 'wouter'
import { plainHttpWarning } from '../../../shared/homeserver/address.ts'
import { Callout } from '../../components/callout.tsx'
import { RelativeTime } from '../../components/time.tsx'
import { signInPath } from './paths.ts'
import { Problem } from './problem.tsx'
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
        <Problem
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
        <Problem title="Signed out" problem={status.problem} action={signIn} />
      )
  }
}
