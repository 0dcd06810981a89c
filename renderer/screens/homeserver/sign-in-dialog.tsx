import { Text } from '@mantine/core'
import { create } from 'zustand'
import type { SignIn } from '../../../shared/api/homeservers.ts'
import type { RoomAccount } from '../../../shared/api/rooms.ts'
import { printable } from '../../../shared/basics/text.ts'
import type { Homeserver, SignInRole } from '../../../shared/homeserver/homeserver.ts'
import { call } from '../../api/client.ts'
import { refresh } from '../../api/queries.ts'
import { FormDialog } from '../../components/form-dialog.tsx'
import { notifyError } from '../../components/notify.ts'
import { SignInForm, type KnownSignIn } from './sign-in-form.tsx'

export interface SignInOptions {
  /** A sign-in to any other server is refused. With null, any will do. */
  serverName: string | null
  /** In place of what Fedlens has stored under that name. */
  known?: KnownSignIn
}

type AccountId = Pick<RoomAccount, 'homeserverId'>

interface SignInPrompt extends Required<SignInOptions> {
  role: SignInRole
}

// `prompt` stays after the answer, so that the dialog keeps its text while it fades out.
const useDialog = create<{ prompt: SignInPrompt | null; resolve: ((account: AccountId | null) => void) | null }>(
  () => ({ prompt: null, resolve: null }),
)

function answer(account: AccountId | null): void {
  useDialog.getState().resolve?.(account)
  useDialog.setState({ resolve: null })
}

/** Of the user's own homeservers, the one that was read last. */
export function lastRead(homeservers: readonly Homeserver[]): Homeserver | undefined {
  return homeservers.filter(({ realm }) => realm === 'own').sort((a, b) => (b.polledAt ?? 0) - (a.polledAt ?? 0))[0]
}

/** The homeserver of that name that was last read, or else where a room's user signed in, or else the name. */
async function knownSignInAt(serverName: string | null): Promise<KnownSignIn> {
  if (serverName === null) return {}
  const [homeservers, accounts] = await Promise.all([call('homeservers.list', null), call('rooms.accounts', null)])
  const isNamed = (one: Pick<RoomAccount, 'realm' | 'serverName'>) =>
    one.realm === 'own' && one.serverName.toLowerCase() === serverName.toLowerCase()
  const account = accounts.find(isNamed)
  return lastRead(homeservers.filter(isNamed)) ?? { url: account?.url ?? serverName, sshHost: account?.sshHost ?? null }
}

/** Opens the dialog. Resolves with who signed in, or with null if the user closes it. */
export async function askForAccount(role: SignInRole, { serverName, known }: SignInOptions): Promise<AccountId | null> {
  const prompt = { role, serverName, known: known ?? (await knownSignInAt(serverName)) }
  answer(null)
  return new Promise((resolve) => useDialog.setState({ prompt, resolve }))
}

/** Resolves true once an admin of the server is connected and listed, and false if the user closes the dialog. */
export async function askToSignIn(options: SignInOptions): Promise<boolean> {
  return (await askForAccount('admin', options)) !== null
}

/** Resolves once the screens list the new account. */
export async function signInAs(role: SignInRole, input: SignIn): Promise<AccountId> {
  const account =
    role === 'admin'
      ? { homeserverId: (await call('homeservers.connect', input)).id }
      : await call('rooms.signIn', input)
  await refresh('homeservers.list', 'rooms.accounts')
  return account
}

function close(): void {
  answer(null)
  call('homeservers.cancelSignIn', null).catch(notifyError)
}

const INTROS: Record<SignInRole, string> = {
  admin: 'Sign in as a server admin. Fedlens asks before it changes anything.',
  user: 'Any user can sign in. An admin sees more.',
}

function Prompt({ prompt }: { prompt: SignInPrompt }) {
  const { role, serverName, known } = prompt
  async function signIn(input: SignIn): Promise<void> {
    const account = await signInAs(role, { ...input, serverName })
    if (useDialog.getState().prompt === prompt) answer(account)
  }
  return (
    <>
      <Text size="sm" mb="sm">
        {INTROS[role]}
      </Text>
      <SignInForm {...{ role, known, signIn }} onClose={close} />
    </>
  )
}

/** Mounted once, by the shell. */
export function SignInDialog() {
  const { prompt, resolve } = useDialog()
  const title = `Sign in to ${printable(prompt?.serverName ?? 'your homeserver')}`
  return (
    <FormDialog opened={resolve !== null} onClose={close} title={title}>
      {prompt && <Prompt key={JSON.stringify(prompt)} prompt={prompt} />}
    </FormDialog>
  )
}
