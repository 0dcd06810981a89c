import { Button, Group, Text } from '@mantine/core'
import { FlaskConical } from 'lucide-react'
import { Link, Redirect } from 'wouter'
import type { SignIn } from '../../../shared/api/homeservers.ts'
import { printable } from '../../../shared/basics/text.ts'
import { call } from '../../api/client.ts'
import { useCommand } from '../../api/queries.ts'
import { Page } from '../../components/page.tsx'
import { Panel } from '../../components/panel.tsx'
import { ErrorState, LoadingState } from '../../components/placeholders.tsx'
import { navigateAfter } from '../../shell/hash-location.ts'
import { homeserverPath } from './paths.ts'
import { SignInForm } from './sign-in-form.tsx'

async function connect(input: SignIn): Promise<void> {
  await navigateAfter(call('homeservers.connect', input), ({ id }) => homeserverPath(id))
}

export function ConnectPage() {
  const known = useCommand('homeservers.list', null).data ?? []
  const user = useCommand('rooms.accounts', null).data?.find((one) => one.homeserverId === null && !one.isSignedOut)
  return (
    <Page
      narrow
      title="Connect a homeserver"
      parent={known.length > 0 ? { label: 'My homeserver', href: '/homeserver' } : undefined}
      answer="See which servers have undelivered messages from your Synapse, which answer again, and how they catch up."
      detail="Fedlens reads the admin API, and changes nothing there until you confirm a reset."
    >
      <Panel
        title="Sign in as a server admin"
        hint={user && `You are signed in as ${printable(user.userId ?? '')}, for rooms only.`}
      >
        <SignInForm role="admin" signIn={connect} />
      </Panel>
      <Panel>
        <Group justify="space-between" wrap="nowrap" pt={4}>
          <Text c="dimmed">No homeserver to connect? The demo runs one on this computer.</Text>
          <Button
            component={Link}
            href="/homeserver/demo"
            variant="default"
            flex="none"
            leftSection={<FlaskConical size={14} aria-hidden />}
          >
            Try the demo homeserver
          </Button>
        </Group>
      </Panel>
    </Page>
  )
}

export function DemoPage() {
  const { data, error, refetch } = useCommand('homeservers.connectDemo', null)
  if (data) return <Redirect replace to={homeserverPath(data.id)} />
  return (
    <Page title="Demo homeserver">
      {error ? (
        <ErrorState error={error} onRetry={() => void refetch()} />
      ) : (
        <LoadingState label="Starting the demo homeserver…" />
      )}
    </Page>
  )
}
