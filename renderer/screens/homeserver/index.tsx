import { Redirect, Route, Switch } from 'wouter'
import { Page } from '../../components/page.tsx'
import { Loaded } from '../../components/placeholders.tsx'
import { useQuery } from '../../hooks/use-query.ts'
import { roomsPath } from '../room/paths.ts'
import { ConnectPage, DemoPage } from './connect-page.tsx'
import { HomeserverPages } from './homeserver-pages.tsx'
import { CONNECT_PATH, homeserverPath } from './paths.ts'
import { lastViewedId } from './store.ts'

export default function HomeserverScreen() {
  return (
    <Switch>
      <Route path={CONNECT_PATH} component={ConnectPage} />
      <Route path="/homeserver/demo" component={DemoPage} />
      <Route path="/homeserver/:id/rooms">{({ id }) => <Redirect replace to={roomsPath(Number(id))} />}</Route>
      <Route path="/homeserver/:id?/:page?">{({ id, page }) => <Known id={Number(id)} page={page} />}</Route>
    </Switch>
  )
}

function Known({ id, page }: { id: number; page: string | undefined }) {
  const list = useQuery('homeservers.list', null, { refreshOn: ['homeservers.changed'] })
  if (!list.data) {
    return (
      <Page title="Homeserver">
        <Loaded query={list}>{() => null}</Loaded>
      </Page>
    )
  }

  const all = list.data
  const homeserver = all.find((one) => one.id === id)
  if (homeserver) return <HomeserverPages key={id} {...{ homeserver, all, page }} />
  const fallback = all.find((one) => one.id === lastViewedId()) ?? all[0]
  return <Redirect replace to={fallback ? homeserverPath(fallback.id) : CONNECT_PATH} />
}
