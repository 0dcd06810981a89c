import { useSearchParams } from 'wouter'
import type { SignIn } from '../../../shared/api/homeservers.ts'
import { printable } from '../../../shared/basics/text.ts'
import { understandRoom } from '../../../shared/room/reference.ts'
import { useCommand } from '../../api/queries.ts'
import { Page } from '../../components/page.tsx'
import { Panel } from '../../components/panel.tsx'
import { Loaded } from '../../components/placeholders.tsx'
import { lastRead, signInAs } from '../homeserver/sign-in-dialog.tsx'
import { SignInForm } from '../homeserver/sign-in-form.tsx'
import { switchToNewAccount, useAccounts } from './accounts.tsx'
import { Landing } from './landing.tsx'
import { ALL_ROOMS } from './paths.ts'
import { RoomPage } from './room-page.tsx'
import { useRunsVersion } from './store.ts'

export default function RoomScreen() {
  const [query] = useSearchParams()
  const room = query.get('id')
  if (room === null) return <Landing homeserverId={Number(query.get('homeserver'))} />
  const realm = query.get('realm') === 'demo' ? 'demo' : 'own'
  return <AsSomebody key={realm} room={room} realm={realm} afresh={query.has('diagnose')} />
}

function AsSomebody({ room, realm, afresh }: { room: string; realm: 'own' | 'demo'; afresh: boolean }) {
  const query = useAccounts(realm)
  const accounts = query.data
  const runsVersion = useRunsVersion()
  if (accounts?.current)
    return <RoomPage key={runsVersion} subject={{ room, account: accounts.current }} {...{ accounts, afresh }} />
  return (
    <Page
      narrow
      title={printable(understandRoom(room)?.room ?? room)}
      parent={ALL_ROOMS}
      answer={accounts && 'The result depends on the user. Sign in to the homeserver from which you use this room.'}
      detail={accounts && 'Fedlens only reads. It never joins, leaves or sends.'}
    >
      <Loaded query={query}>{() => <FirstSignIn />}</Loaded>
    </Page>
  )
}

function FirstSignIn() {
  const homeservers = useCommand('homeservers.list', null)
  const signIn = async (input: SignIn) => switchToNewAccount((await signInAs('user', input)).homeserverId)
  return (
    <Panel title="Sign in" hint="Any user can sign in. An admin sees more.">
      <Loaded query={homeservers}>{(all) => <SignInForm role="user" known={lastRead(all)} signIn={signIn} />}</Loaded>
    </Panel>
  )
}
