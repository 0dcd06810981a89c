import { Redirect, Route, Switch, useSearchParams } from 'wouter'
import { useCommand } from '../../api/queries.ts'
import { Page } from '../../components/page.tsx'
import { Loaded } from '../../components/placeholders.tsx'
import { destinationPath } from '../../components/server-link.tsx'
import { roomsPath } from '../room/paths.ts'
import { ConnectPage, DemoPage } from './connect.tsx'
import { HomeserverPage } from './homeserver-page.tsx'
import { CONNECT_PATH, homeserverPath } from './paths.ts'
import { lastViewedId } from './store.ts'

export default function HomeserverScreen() {
  return (
    <Switch>
      <Route path={CONNECT_PATH} component={ConnectPage} />
      <Route path="/homeserver/demo" component={DemoPage} />
      <Route path="/homeserver/:id/rooms">{({ id }) => <Redirect replace to={roomsPath(Number(id))} />}</Route>
      <Route path="/homeserver/:id?/:page?">
        {({ id, page }) => <SelectedHomeserver id={Number(id)} page={page} />}
      </Route>
    </Switch>
  )
}

function SelectedHomeserver({ id, page }: { id: number; page: string | undefined }) {
  const [params] = useSearchParams()
  const list = useCommand('homeservers.list', null)
  const all = list.data ?? []
  const homeserver = all.find((one) => one.id === id)
  // One that was connected a moment ago is not yet in the list that the sidebar keeps.
  if (!homeserver && (list.error || !list.isFetchedAfterMount)) {
    return (
      <Page title="My homeserver">
        <Loaded query={list}>{() => null}</Loaded>
      </Page>
    )
  }

  if (homeserver && page === 'destination')
    return <Redirect replace to={destinationPath(homeserver, params.get('name') ?? '')} />
  if (homeserver) return <HomeserverPage key={id} {...{ homeserver, all, page }} />
  const fallback = all.find((one) => one.id === lastViewedId()) ?? all[0]
  return <Redirect replace to={fallback ? homeserverPath(fallback.id) : CONNECT_PATH} />
}
