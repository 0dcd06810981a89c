import { useSearchParams } from 'wouter'
import { printable } from '../../../shared/basics/text.ts'
import { understandRoom } from '../../../shared/room/reference.ts'
import { Page } from '../../components/page.tsx'
import { Panel } from '../../components/panel.tsx'
import { Loaded } from '../../components/placeholders.tsx'
import { SignInForm, useAccounts } from './accounts.tsx'
import { Landing } from './landing.tsx'
import { ALL_ROOMS } from './paths.ts'
import { RoomPage } from './room-page.tsx'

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
  if (accounts?.current) return <RoomPage subject={{ room, account: accounts.current }} {...{ accounts, afresh }} />
  return (
    <Page
      narrow
      title={printable(understandRoom(room)?.room ?? room)}
      parent={ALL_ROOMS}
      answer={accounts && 'The result depends on the user. Sign in to the homeserver from which you use this room.'}
      detail={accounts && 'Fedlens only reads. It never joins, leaves or sends.'}
    >
      <Loaded query={query}>
        {() => (
          <Panel title="Sign in" hint="Any user can sign in. An admin sees more.">
            <SignInForm />
          </Panel>
        )}
      </Loaded>
    </Page>
  )
}
