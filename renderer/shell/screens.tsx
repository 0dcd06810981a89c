import { Button } from '@mantine/core'
import { Compass } from 'lucide-react'
import { lazy, Suspense } from 'react'
import { Link, Route, Switch, useLocation } from 'wouter'
import { Page } from '../components/page.tsx'
import { EmptyState, LoadingState } from '../components/placeholders.tsx'
import { ErrorBoundary } from './error-boundary.tsx'

/** A screen with pages of its own matches them itself, by their whole path. */
const SCREENS = [
  { path: '/', Screen: lazy(() => import('../screens/start/index.tsx')) },
  { path: '/open/*?', Screen: lazy(() => import('../screens/open/index.tsx')) },
  { path: '/server/:name?', Screen: lazy(() => import('../screens/server/index.tsx')) },
  { path: '/room', Screen: lazy(() => import('../screens/room/index.tsx')) },
  { path: '/sweeps/*?', Screen: lazy(() => import('../screens/sweeps/index.tsx')) },
  { path: '/homeserver/*?', Screen: lazy(() => import('../screens/homeserver/index.tsx')) },
  { path: '/watch/*?', Screen: lazy(() => import('../screens/watch/index.tsx')) },
  { path: '/simulator/*?', Screen: lazy(() => import('../screens/simulator/index.tsx')) },
  { path: '/settings/*?', Screen: lazy(() => import('../screens/settings/index.tsx')) },
  { path: '/help/*?', Screen: lazy(() => import('../screens/help/index.tsx')) },
]

export function Screens() {
  const [location] = useLocation()
  return (
    <ErrorBoundary resetKey={location}>
      <Suspense fallback={<LoadingState />}>
        <Switch>
          {SCREENS.map(({ path, Screen }) => (
            <Route key={path} path={path}>
              <Screen />
            </Route>
          ))}
          <Route component={NotFound} />
        </Switch>
      </Suspense>
    </ErrorBoundary>
  )
}

function NotFound() {
  const start = (
    <Button component={Link} href="/" variant="default">
      Go to Start
    </Button>
  )
  return (
    <Page title="Not found">
      <EmptyState icon={Compass} title="There is no screen at this address" action={start} />
    </Page>
  )
}
