import { Button, FileInput, Group, PasswordInput, SegmentedControl, Stack, Text, TextInput } from '@mantine/core'
import { useRef, useState } from 'react'
import { Link } from 'wouter'
import type { SignIn } from '../../../shared/api/homeservers.ts'
import type { EventPayload } from '../../../shared/api/index.ts'
import { codeOf, partsOf } from '../../../shared/basics/errors.ts'
import {
  plainHttpWarning,
  USUAL_LISTENER,
  type Homeserver,
  type SignInRole,
} from '../../../shared/homeserver/homeserver.ts'
import { call, isDesktop, offerFile } from '../../api/client.ts'
import { refresh, useApiEvent } from '../../api/queries.ts'
import { Callout } from '../../components/callout.tsx'
import { RelativeTime } from '../../components/time.tsx'
import { useAction } from '../../components/use-action.ts'
import { ALL_ROOMS } from '../room/paths.ts'
import { BrowserNotice, type BrowserSignIn } from './browser-notice.tsx'
import { ConnectionProblem } from './connection-problem.tsx'

/** What the form is filled in with: a stored homeserver, a room's account, or only a server name as `url`. */
export type KnownSignIn = Partial<Pick<Homeserver, 'id' | 'url' | 'sshHost' | 'userId' | 'tokenFile'>>

type SignInPause = EventPayload<'homeservers.signInPaused'>
type CredentialsKind = 'browser' | 'token' | 'password' | 'token-file'

const METHODS: { value: CredentialsKind; label: string }[] = [
  { value: 'browser', label: 'Browser' },
  { value: 'password', label: 'Password' },
  { value: 'token', label: 'Access token' },
  { value: 'token-file', label: 'Token file' },
]

const REQUIRED_FIELD = { required: true, withAsterisk: false }
const TOKEN_STORAGE_NOTE = 'The keychain protects the token. With no keychain, it stays in memory.'
const NOTES: Record<CredentialsKind, string> = {
  browser: `You sign in on your homeserver's own page. ${TOKEN_STORAGE_NOTE}`,
  token: TOKEN_STORAGE_NOTE,
  password: `The password is used once, to get a token. ${TOKEN_STORAGE_NOTE}`,
  'token-file': 'Fedlens keeps only the path, and reads the file each time it starts.',
}

async function credentialsOf(
  method: CredentialsKind,
  form: FormData,
  file: File | null,
  { id, tokenFile }: KnownSignIn,
): Promise<SignIn['credentials']> {
  const field = (name: string) => form.get(name) as string
  if (method === 'browser') return { kind: method, wantsAdmin: true }
  if (method === 'token') return { kind: method, token: field('token') }
  if (method === 'password') return { kind: method, user: field('user'), password: field('password') }
  if (file) return { kind: method, file: await offerFile(file) }
  if (id !== undefined && tokenFile) return { kind: 'saved-token-file', id }
  throw new Error('Choose the file that contains the token.')
}

const WORDS = {
  admin: { token: 'Admin access token', password: 'Admin password' },
  user: { token: 'Access token', password: 'Password' },
}

function SignInProblem({ error, isInDialog }: { error: Error; isInDialog: boolean }) {
  if (codeOf(error) === 'needs-password') return <Callout state="info">{error.message} Enter yours above.</Callout>
  if (codeOf(error) !== 'not-admin') return <ConnectionProblem title="Could not sign in" problem={partsOf(error)} />
  const action = !isInDialog && (
    <Button component={Link} href={ALL_ROOMS.href} variant="default" size="xs">
      Diagnose a room
    </Button>
  )
  return (
    <ConnectionProblem state="warning" title="No access to the admin API" problem={partsOf(error)} action={action} />
  )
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
  role: SignInRole
  known?: KnownSignIn
  signIn: (input: SignIn) => Promise<void>
  /** Given in a dialog, whose Cancel also closes it. */
  onClose?: () => void
}

export function SignInForm({ role, known = {}, signIn, onClose }: Props) {
  const words = WORDS[role]
  const [address, setAddress] = useState(known.url ?? '')
  const [sshHost, setSshHost] = useState(known.sshHost ?? '')
  const [method, setMethod] = useState<CredentialsKind>(known.tokenFile ? 'token-file' : 'browser')
  const [file, setFile] = useState<File | null>(null)
  const [pause, setPause] = useState<SignInPause | null>(null)
  const [wasCancelled, setWasCancelled] = useState(false)
  const [browserStep, setBrowserStep] = useState<BrowserSignIn | null>(null)
  const skipsAdmin = useRef(false)
  useApiEvent('homeservers.signInPaused', setPause)
  useApiEvent('homeservers.signInInBrowser', setBrowserStep)
  const through = sshHost.trim() || null

  const cancel = useAction(() => {
    setWasCancelled(true)
    return call('homeservers.cancelSignIn', null)
  })
  const skipAdmin = useAction(() => {
    skipsAdmin.current = true
    return call('homeservers.cancelSignIn', null)
  })

  async function signInWith(credentials: SignIn['credentials']): Promise<void> {
    setPause(null)
    setBrowserStep(null)
    setWasCancelled(false)
    try {
      await signIn({ address, sshHost: through, credentials })
    } catch (error) {
      if (skipsAdmin.current) {
        skipsAdmin.current = false
        return signInWith({ kind: 'browser', wantsAdmin: false })
      }
      if (codeOf(error) === 'needs-password') setMethod('password')
      if (codeOf(error) === 'not-admin') await refresh('rooms.accounts')
      throw error
    }
  }
  const connect = useAction(async (form: FormData) => signInWith(await credentialsOf(method, form, file, known)), {
    inline: true,
  })
  const warning = plainHttpWarning(address, through)
  // A browser gives a file's content, never its path.
  const methods = METHODS.filter(({ value }) => value !== 'token-file' || isDesktop || known.tokenFile)
  const focusedIf = (isFirst: boolean) => isFirst && { autoFocus: true, 'data-autofocus': true }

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
            {...focusedIf(!known.url)}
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
          data={methods}
          value={method}
          onChange={setMethod}
          style={{ alignSelf: 'start' }}
        />
        {method === 'token' && (
          <PasswordInput
            name="token"
            label={words.token}
            placeholder="syt_…"
            autoComplete="off"
            {...focusedIf(!!known.url)}
            {...REQUIRED_FIELD}
          />
        )}
        {method === 'password' && (
          <Group grow>
            <TextInput
              name="user"
              label="User name"
              defaultValue={known.userId ?? ''}
              autoComplete="username"
              autoFocus={codeOf(connect.error) === 'needs-password'}
              spellCheck={false}
              {...REQUIRED_FIELD}
            />
            <PasswordInput name="password" label={words.password} autoComplete="current-password" {...REQUIRED_FIELD} />
          </Group>
        )}
        {method === 'token-file' && (
          <FileInput
            label="File that contains the token"
            placeholder={known.tokenFile ?? 'Choose a file'}
            // The saved file is what will be used, so it must not look like an example.
            styles={known.tokenFile ? { placeholder: { color: 'inherit' } } : undefined}
            value={file}
            onChange={setFile}
          />
        )}
        <Text size="xs" c="dimmed">
          {NOTES[method]}
        </Text>
        {connect.error && !wasCancelled && <SignInProblem error={connect.error} isInDialog={onClose !== undefined} />}
        {connect.pending && browserStep && <BrowserNotice step={browserStep} onSkipAdmin={() => skipAdmin.run()} />}
        {connect.pending && pause && <PauseNotice pause={pause} onUseToken={switchToToken} />}
        <Group gap="xs" justify={onClose && 'flex-end'}>
          {onClose && (
            <Button variant="default" onClick={onClose}>
              Cancel
            </Button>
          )}
          <Button type="submit" loading={connect.pending} {...focusedIf(!!known.url && method === 'browser')}>
            Sign in
          </Button>
          {!onClose && connect.pending && (
            <Button variant="default" onClick={() => cancel.run()}>
              Cancel
            </Button>
          )}
        </Group>
      </Stack>
    </form>
  )
}
