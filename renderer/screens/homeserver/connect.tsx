import { Button, FileInput, Group, PasswordInput, SegmentedControl, Stack, Text, TextInput } from '@mantine/core'
import { FlaskConical } from 'lucide-react'
import { Link, Redirect, useSearchParams } from 'wouter'
import { useState } from 'react'
import type { CommandInput, EventPayload } from '../../../shared/api/index.ts'
import { partsOf } from '../../../shared/basics/errors.ts'
import { plainHttpWarning, USUAL_LISTENER } from '../../../shared/homeserver/homeserver.ts'
import { call, isDesktop, offerFile } from '../../api/client.ts'
import { useApiEvent, useCommand } from '../../api/queries.ts'
import { Callout } from '../../components/callout.tsx'
import { Page } from '../../components/page.tsx'
import { Panel } from '../../components/panel.tsx'
import { ErrorState, LoadingState } from '../../components/placeholders.tsx'
import { RelativeTime } from '../../components/time.tsx'
import { useAction } from '../../components/use-action.ts'
import { navigate } from '../../shell/hash-location.ts'
import { homeserverPath } from './paths.ts'
import { ConnectionProblem } from './status-notices.tsx'

async function connect(input: CommandInput<'homeservers.connect'>): Promise<void> {
  navigate(homeserverPath((await call('homeservers.connect', input)).id))
}

export function ConnectPage() {
  const known = useCommand('homeservers.list', null).data ?? []
  return (
    <Page
      narrow
      title="Connect a homeserver"
      parent={known.length > 0 ? { label: 'My homeserver', href: '/homeserver' } : undefined}
      answer="See which servers have undelivered messages from your Synapse, which answer again, and how they catch up."
      detail="Fedlens reads the admin API, and changes nothing there until you confirm a reset."
    >
      <Panel title="Sign in as a server admin">
        <ConnectForm who="admin" signIn={connect} />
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

type CredentialsInput = CommandInput<'homeservers.connect'>['credentials']
type SignInPause = EventPayload<'homeservers.signInPaused'>
type CredentialsKind = CredentialsInput['kind']

const METHODS: { value: CredentialsKind; label: string }[] = [
  { value: 'token', label: 'Access token' },
  { value: 'password', label: 'Password' },
  // A browser gives a file's content, never its path.
  ...(isDesktop ? [{ value: 'token-file', label: 'Token file' } as const] : []),
]

const REQUIRED_FIELD = { required: true, withAsterisk: false }
const TOKEN_STORAGE_NOTE =
  'The token is kept encrypted where this computer has a keychain, and otherwise only in memory.'
const NOTES: Record<CredentialsKind, string> = {
  token: TOKEN_STORAGE_NOTE,
  password: `The password is used once, to get a token. ${TOKEN_STORAGE_NOTE}`,
  'token-file': 'Fedlens keeps only the path, and reads the file each time it starts.',
}

async function credentialsOf(method: CredentialsKind, form: FormData, file: File | null): Promise<CredentialsInput> {
  const field = (name: string) => form.get(name) as string
  if (method === 'token') return { kind: method, token: field('token') }
  if (method === 'password') return { kind: method, user: field('user'), password: field('password') }
  if (!file) throw new Error('Choose the file that contains the token.')
  return { kind: method, file: await offerFile(file) }
}

const WORDS = {
  admin: { token: 'Admin access token', password: 'Admin password', submit: 'Connect', note: '' },
  user: {
    token: 'Access token',
    password: 'Password',
    submit: 'Sign in',
    note: "This applies to an admin. Any other user's token is kept only until Fedlens closes.",
  },
}

function PauseNotice({ pause, onUseToken }: { pause: SignInPause; onUseToken: () => void }) {
  const when = <RelativeTime at={pause.resumesAt} />
  if (!pause.isLoginLimit) {
    return (
      <Callout state="throttled" title="The homeserver asked for a pause">
        Connecting resumes {when}.
      </Callout>
    )
  }
  const action = (
    <Button variant="default" size="xs" onClick={onUseToken}>
      Use a token
    </Button>
  )
  return (
    <Callout state="throttled" title="The homeserver limits logins with a password" action={action}>
      Fedlens tries again {when}. With an access token there is no wait.
    </Callout>
  )
}

interface Props {
  /** Who must sign in. */
  who: keyof typeof WORDS
  signIn: (input: CommandInput<'homeservers.connect'>) => Promise<void>
}

export function ConnectForm({ who, signIn }: Props) {
  const words = WORDS[who]
  const [params] = useSearchParams()
  const [address, setAddress] = useState(params.get('address') ?? '')
  const [sshHost, setSshHost] = useState(params.get('ssh') ?? '')
  const [method, setMethod] = useState<CredentialsKind>('token')
  const [file, setFile] = useState<File | null>(null)
  const [pause, setPause] = useState<SignInPause | null>(null)
  const [wasCancelled, setWasCancelled] = useState(false)
  useApiEvent('homeservers.signInPaused', setPause)
  const through = sshHost.trim() || null

  const cancel = useAction(() => {
    setWasCancelled(true)
    return call('homeservers.cancelSignIn', null)
  })
  const connect = useAction(
    async (form: FormData) => {
      setPause(null)
      setWasCancelled(false)
      await signIn({ address, sshHost: through, credentials: await credentialsOf(method, form, file) })
    },
    { inline: true },
  )
  const warning = plainHttpWarning(address, through)

  function switchToToken(): void {
    cancel.run()
    setMethod('token')
  }

  return (
    <form
      onSubmit={(event) => {
        event.preventDefault()
        if (!connect.pending) connect.run(new FormData(event.currentTarget))
      }}
    >
      <Stack gap="sm">
        <Group grow align="start">
          <TextInput
            label="Server name or URL"
            description={through === null ? 'Where the homeserver answers' : 'As the SSH host sees it'}
            placeholder={through === null ? `example.org or ${USUAL_LISTENER}` : USUAL_LISTENER}
            value={address}
            onChange={(event) => setAddress(event.currentTarget.value)}
            spellCheck={false}
            autoFocus
            {...REQUIRED_FIELD}
            required={through === null}
          />
          <TextInput
            label="SSH host (optional)"
            description="Uses your own ssh, keys and settings"
            placeholder="user@host, or an alias"
            value={sshHost}
            onChange={(event) => setSshHost(event.currentTarget.value)}
            spellCheck={false}
            autoCapitalize="none"
          />
        </Group>
        {warning && <Callout state="warning">{warning}</Callout>}
        <SegmentedControl
          aria-label="Sign in with"
          data={METHODS}
          value={method}
          onChange={setMethod}
          style={{ alignSelf: 'start' }}
        />
        {method === 'token' && (
          <PasswordInput name="token" label={words.token} placeholder="syt_…" autoComplete="off" {...REQUIRED_FIELD} />
        )}
        {method === 'password' && (
          <Group grow>
            <TextInput name="user" label="User name" autoComplete="username" spellCheck={false} {...REQUIRED_FIELD} />
            <PasswordInput name="password" label={words.password} autoComplete="current-password" {...REQUIRED_FIELD} />
          </Group>
        )}
        {method === 'token-file' && (
          <FileInput label="File that contains the token" placeholder="Choose a file" value={file} onChange={setFile} />
        )}
        <Text size="xs" c="dimmed">
          {NOTES[method]} {words.note}
        </Text>
        {connect.error && !wasCancelled && (
          <ConnectionProblem title="Could not connect" problem={partsOf(connect.error)} />
        )}
        {connect.pending && pause && <PauseNotice pause={pause} onUseToken={switchToToken} />}
        <Group gap="xs">
          <Button type="submit" loading={connect.pending}>
            {words.submit}
          </Button>
          {connect.pending && (
            <Button variant="default" onClick={() => cancel.run()}>
              Cancel
            </Button>
          )}
        </Group>
      </Stack>
    </form>
  )
}
