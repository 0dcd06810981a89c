import { Button, List, Stack, Text } from '@mantine/core'
import { BellRing } from 'lucide-react'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import type { Realm } from '../../shared/app/realm.ts'
import { formatCount, plural, printable } from '../../shared/basics/text.ts'
import { reasonSteps } from '../../shared/between/report.ts'
import { THOROUGH_RISK, THOROUGH_SENDS } from '../../shared/check/report.ts'
import { PUBLIC_RESOLVER, type Action } from '../../shared/findings/action.ts'
import { Callout } from '../components/callout.tsx'
import { confirm } from '../components/confirm.tsx'
import { notifyError } from '../components/notify.ts'
import { serverPath } from '../components/server-link.tsx'
import { useAction } from '../components/use-action.ts'
import { homeserverPath } from '../screens/homeserver/paths.ts'
import { ResetButton } from '../screens/homeserver/reset-button.tsx'
import { askForAccount, askToSignIn } from '../screens/homeserver/sign-in-dialog.tsx'
import { isConnected, type ListedHomeserver } from '../screens/homeserver/store.ts'
import { roomButton } from '../screens/room/buttons.tsx'
import { triageRoom } from '../screens/room/commands.ts'
import type { RoomSubject } from '../screens/room/store.ts'
import { OtherServerButton, OutboundControl, OwnServerControl } from '../screens/server/between/other-server-form.tsx'
import { nameOf, startRun as testPair, type PairState } from '../screens/server/between/store.ts'
import type { CheckRunOptions } from '../screens/server/store.ts'
import { navigate } from '../shell/hash-location.ts'
import classes from './report.module.css'

/** What a screen knows that an action does not. */
export interface ActionScope {
  realm: Realm
  /** The homeservers that an action may work on. */
  homeservers: readonly ListedHomeserver[]
  onReset?: () => void
  /** Set on a server's page. */
  server?: { pair: PairState; check?: (options: CheckRunOptions) => void }
  /** Set on a room's page. */
  room?: RoomSubject
}

type ActionOf<Command extends Action['command']> = Extract<Action, { command: Command }>
type Variant = 'filled' | 'default'

/** The control that performs an action, or null if this screen cannot perform it. */
export function buttonFor(action: Action, scope: ActionScope, isPrimary = false): ReactNode {
  const variant = isPrimary ? 'filled' : 'default'
  const pair = scope.server?.pair ?? null
  switch (action.command) {
    case 'check':
      return checkButton(action, scope, variant)
    case 'between':
      return betweenButton(action, scope, variant)
    case 'outbound':
      return pair && <OutboundControl {...{ pair, isPrimary }} />
    case 'second-opinion':
      if (pair?.partner) return <OutboundControl {...{ pair, isPrimary }} />
      return pair && <OtherServerButton pair={pair} label="Ask another server…" action="Ask" />
    case 'login':
      return pair && loginButton(action, pair, variant)
    case 'ask-reason':
      return pair && reasonButton(action, pair, variant)
    case 'room':
      return roomButton(action, scope.realm, scope.room, variant)
    default:
      return homeserverButton(action, scope, variant)
  }
}

const button = (label: string, variant: Variant, onClick: () => void) => (
  <Button size="xs" variant={variant} className={classes.button} onClick={onClick}>
    {printable(label)}
  </Button>
)

const link = (label: string, variant: Variant, href: string, icon?: ReactNode) => (
  <Button component={Link} href={href} size="xs" variant={variant} leftSection={icon}>
    {label}
  </Button>
)

interface Consent {
  title: string
  intro: ReactNode
  steps: string[]
  risk?: string
  action: string
}

/** For a test that may change something. It asks every time. */
function askConsent({ title, intro, steps, risk, action }: Consent): Promise<boolean> {
  const message = (
    <Stack gap="sm">
      <Text size="sm">{intro}</Text>
      <List size="sm" spacing={4}>
        {steps.map((sentence) => (
          <List.Item key={sentence}>{sentence}</List.Item>
        ))}
      </List>
      {risk && <Callout state="warning">{risk}</Callout>}
    </Stack>
  )
  return confirm({ title, message, action })
}

/** A click that first asks the user something, and goes on only after a yes. */
const after = (ask: () => Promise<boolean>, work: () => void) => () =>
  void ask().then((isAgreed) => {
    if (isAgreed) work()
  }, notifyError)

export function afterThoroughConsent(server: string, work: () => void): () => void {
  const intro = (
    <>
      Besides an ordinary check, Fedlens will send these requests to <b>{server}</b>:
    </>
  )
  const consent = {
    title: 'Check thoroughly?',
    intro,
    steps: THOROUGH_SENDS,
    risk: THOROUGH_RISK,
    action: 'Send and check',
  }
  return after(() => askConsent(consent), work)
}

function checkButton(action: ActionOf<'check'>, scope: ActionScope, variant: Variant): ReactNode {
  const { realm, homeservers } = scope
  const connected = homeservers.find((one) => one.realm === realm && isConnected(one))
  const server = action.server ?? (connected ? nameOf(connected) : null)
  if (server === null) return button('Check your server…', variant, () => navigate('/server'))
  if (!action.with)
    return button(`Check ${server}`, variant, () => navigate(serverPath(server, { realm, check: true })))

  const check = scope.server?.check
  if (!check) return null
  switch (action.with) {
    case 'public-resolver':
      return button(`Ask a public resolver (${PUBLIC_RESOLVER.name})`, variant, () =>
        check({ dns: PUBLIC_RESOLVER.address }),
      )
    case 'allow-private':
      return button('Allow private addresses once', variant, () => check({ allowPrivate: true }))
    case 'thorough':
      return button(
        'Check thoroughly…',
        variant,
        afterThoroughConsent(server, () => check({ thorough: true })),
      )
  }
}

function betweenButton(action: ActionOf<'between'>, scope: ActionScope, variant: Variant): ReactNode {
  const { own, other } = action
  const pair = scope.server?.pair
  if (pair && own === null) return <OwnServerControl pair={pair} isPrimary={variant === 'filled'} />
  // With a homeserver connected, a check goes on to both directions by itself.
  if (own === null || own === other) return checkButton({ command: 'check', server: other }, scope, variant)
  if (pair) {
    const test = () => pair.start([own, other])
    return action.with
      ? button(
          'Sign in and test…',
          variant,
          after(() => askToSignIn({ serverName: own }), test),
        )
      : button('Test both directions', variant, test)
  }
  const { realm } = scope
  return button('Test both directions', variant, () => {
    void testPair({ server: other.toLowerCase(), realm }, [own, other])
    navigate(serverPath(other, { realm }))
  })
}

function loginButton({ own, other }: ActionOf<'login'>, pair: PairState, variant: Variant): ReactNode {
  const signIn = async () => (await askForAccount('user', { serverName: own })) !== null
  return button(
    'Sign in and test…',
    variant,
    after(signIn, () => pair.start(pair.report?.servers ?? [own, other])),
  )
}

function reasonButton({ own, other }: ActionOf<'ask-reason'>, pair: PairState, variant: Variant): ReactNode {
  if (!pair.report) return null
  const { servers, standing } = pair.report
  const isDemo = pair.subject.realm === 'demo'
  const isAdmin = isDemo
    ? standing?.homeserver === own
    : pair.homeservers.some((one) => isConnected(one) && nameOf(one) === own)
  if (!isAdmin && (isDemo || own !== servers[0])) return null

  const consent = {
    title: 'Get the exact error from your homeserver?',
    intro: (
      <>
        This uses your admin token on <b>{own}</b>.
      </>
    ),
    steps: reasonSteps(own, other),
    action: 'Ask, and undo the backoff',
  }
  const test = (askWhy: boolean) => pair.start(servers, { askWhy })
  if (isAdmin)
    return button(
      'Get the exact error…',
      variant,
      after(
        () => askConsent(consent),
        () => test(true),
      ),
    )
  // Without consent, the test still runs again with what an admin can read.
  const signIn = after(
    () => askToSignIn({ serverName: own }),
    () => void askConsent(consent).then(test),
  )
  return button('Sign in for the exact error…', variant, signIn)
}

function homeserverButton(
  action: ActionOf<'reset' | 'triage' | 'behind' | 'wake'>,
  { realm, homeservers, onReset }: ActionScope,
  variant: Variant,
): ReactNode {
  const homeserver = homeservers.find((one) => one.realm === realm && nameOf(one) === action.homeserver.toLowerCase())
  if (!homeserver) return null
  const { id } = homeserver
  switch (action.command) {
    case 'reset':
      return (
        <ResetButton {...{ homeserver, variant }} servers={action.servers} onDone={onReset}>
          {action.room === undefined ? 'Reset…' : `Reset ${formatCount(action.servers.length)} that answered…`}
        </ResetButton>
      )
    case 'triage':
      return action.room ? (
        <RoomTriageButton {...{ id, variant }} room={action.room} />
      ) : (
        link('Triage', variant, homeserverPath(id, 'triage'))
      )
    case 'behind':
      return link('See who is behind', variant, homeserverPath(id))
    case 'wake':
      return link('Wake other servers…', variant, homeserverPath(id, 'wake'), <BellRing size={14} aria-hidden />)
  }
}

interface RoomTriageProps {
  id: number
  room: NonNullable<ActionOf<'triage'>['room']>
  variant: Variant
}

function RoomTriageButton({ id, room, variant }: RoomTriageProps) {
  const triage = useAction(() => triageRoom(id, room.id))
  return (
    <Button size="xs" variant={variant} loading={triage.pending} onClick={() => triage.run()}>
      Triage its {plural(room.failing, 'failing server')}
    </Button>
  )
}
