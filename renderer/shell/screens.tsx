import { Button } from '@mantine/core'
import { Compass } from 'lucide-react'
import { Component, lazy, Suspense, type ReactNode } from 'react'
import { Link, Route, Switch, useLocation } from 'wouter'
import { messageOf } from '../../shared/basics/errors.ts'
import { Page } from '../components/page.tsx'
import { EmptyState, ErrorState, LoadingState } from '../components/placeholders.tsx'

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

interface Props {
  /** A failure is forgotten when this changes. */
  resetKey: string
  children: ReactNode
}

interface ErrorBoundaryState {
  resetKey: string
  failure: string | null
}

/** Keeps a bug in one screen from blanking the window. */
class ErrorBoundary extends Component<Props, ErrorBoundaryState> {
  override state: ErrorBoundaryState = { resetKey: this.props.resetKey, failure: null }

  static getDerivedStateFromError(error: unknown): Partial<ErrorBoundaryState> {
    return { failure: messageOf(error) }
  }

  static getDerivedStateFromProps({ resetKey }: Props, state: ErrorBoundaryState): ErrorBoundaryState | null {
    return resetKey === state.resetKey ? null : { resetKey, failure: null }
  }

  override render() {
    if (this.state.failure === null) return this.props.children
    return (
      <Page title="Something went wrong">
        <ErrorState
          title="This screen could not be drawn"
          error={`${this.state.failure}. Nothing stored is affected.`}
          onRetry={() => location.reload()}
        />
      </Page>
    )
  }
}
