import { Button } from '@mantine/core'
import { plainHttpWarning } from '../../../shared/homeserver/homeserver.ts'
import { Callout } from '../../components/callout.tsx'
import { RelativeTime } from '../../components/time.tsx'
import { useAction } from '../../components/use-action.ts'
import { ConnectionProblem } from './connection-problem.tsx'
import { askToSignIn } from './sign-in-dialog.tsx'
import type { ListedHomeserver } from './store.ts'

interface Props {
  homeserver: ListedHomeserver
  /** For a page that then runs its diagnosis again, and has a primary button of its own. */
  onSignedIn?: () => void
}

/** Whatever keeps the screen from being current. */
export function StatusNotices(props: Props) {
  const warning = plainHttpWarning(props.homeserver.url, props.homeserver.sshHost)
  return (
    <>
      <Status {...props} />
      {warning && <Callout state="warning">{warning}</Callout>}
    </>
  )
}

function Status({ homeserver, onSignedIn }: Props) {
  const { serverName, userId, status } = homeserver
  const ask = useAction(async () => {
    // Without a user ID the name is only a guess from the URL.
    if (await askToSignIn({ serverName: userId === null ? null : serverName, known: homeserver })) onSignedIn?.()
  })
  const signIn = (
    <Button size="xs" variant={onSignedIn && 'default'} onClick={() => ask.run()}>
      Sign in…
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
