import { Button, FileInput, Group, PasswordInput, SegmentedControl, Stack, Text, TextInput } from '@mantine/core'
import { useState } from 'react'
import { useSearchParams } from 'wouter'
import type { Input, Payload } from '../../../shared/api/index.ts'
import { partsOf } from '../../../shared/basics/errors.ts'
import { plainHttpWarning, USUAL_LISTENER } from '../../../shared/homeserver/address.ts'
import { call, isDesktop, offerFile } from '../../api/client.ts'
import { Callout } from '../../components/callout.tsx'
import { RelativeTime } from '../../components/time.tsx'
import { useAction } from '../../hooks/use-action.ts'
import { useApiEvent } from '../../hooks/use-api-event.ts'
import { Problem } from './problem.tsx'

type Credentials = Input<'homeservers.connect'>['credentials']
type Pause = Payload<'homeservers.signInPaused'>
type Method = Credentials['kind']

const METHODS: { value: Method; label: string }[] = [
  { value: 'token', label: 'Access token' },
  { value: 'password', label: 'Password' },
  // A browser gives a file's content, never its path.
  ...(isDesktop ? [{ value: 'token-file', label: 'Token file' } as const] : []),
]

const NEEDED = { required: true, withAsterisk: false }
const KEEPING = 'The token is kept encrypted where this computer has a keychain, and otherwise only in memory.'
const NOTES: Record<Method, string> = {
  token: KEEPING,
  password: `The password is used once, to get a token. ${KEEPING}`,
  'token-file': 'Fedlens keeps only the path, and reads the file each time it starts.',
}

async function credentialsOf(method: Method, form: FormData, file: File | null): Promise<Credentials> {
  const field = (name: string) => form.get(name) as string
  if (method === 'token') return { kind: method, token: field('token') }
  if (method === 'password') return { kind: method, user: field('user'), password: field('password') }
  if (!file) throw new Error('Choose the file that holds the token.')
  return { kind: method, file: await offerFile(file) }
}

const WORDS = {
  admin: { token: 'Admin access token', password: 'Admin password', submit: 'Connect', note: '' },
  user: {
    token: 'Access token',
    password: 'Password',
    submit: 'Sign in',
    note: "That holds for an admin. Anyone else's token is kept only until Fedlens closes.",
  },
}

function PauseNotice({ pause, onUseToken }: { pause: Pause; onUseToken: () => void }) {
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
      Fedlens tries again {when}. An access token need not wait.
    </Callout>
  )
}

interface Props {
  /** Who must sign in. */
  who: keyof typeof WORDS
  signIn: (input: Input<'homeservers.connect'>) => Promise<void>
}

export function ConnectForm({ who, signIn }: Props) {
  const words = WORDS[who]
  const [params] = useSearchParams()
  const [address, setAddress] = useState(params.get('address') ?? '')
  const [sshHost, setSshHost] = useState(params.get('ssh') ?? '')
  const [method, setMethod] = useState<Method>('token')
  const [file, setFile] = useState<File | null>(null)
  const [pause, setPause] = useState<Pause | null>(null)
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
            {...NEEDED}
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
          <PasswordInput name="token" label={words.token} placeholder="syt_…" autoComplete="off" {...NEEDED} />
        )}
        {method === 'password' && (
          <Group grow>
            <TextInput name="user" label="User name" autoComplete="username" spellCheck={false} {...NEEDED} />
            <PasswordInput name="password" label={words.password} autoComplete="current-password" {...NEEDED} />
          </Group>
        )}
        {method === 'token-file' && (
          <FileInput label="File that holds the token" placeholder="Choose a file" value={file} onChange={setFile} />
        )}
        <Text size="xs" c="dimmed">
          {NOTES[method]} {words.note}
        </Text>
        {connect.error && !wasCancelled && <Problem title="Could not connect" problem={partsOf(connect.error)} />}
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
