import { MantineProvider } from '@mantine/core'
import { Notifications } from '@mantine/notifications'
import { useEffect, useRef } from 'react'
import { Router, useLocation } from 'wouter'
import { call } from '../api/client.ts'
import { useApiEvent } from '../api/queries.ts'
import { ConfirmDialog } from '../components/confirm.tsx'
import { notifyDone, notifyError, notifyWarning } from '../components/notify.ts'
import { KeyDialog } from '../screens/homeserver/key-dialog.tsx'
import { SignInDialog } from '../screens/homeserver/sign-in-dialog.tsx'
import { FileIntake } from '../screens/open/file-intake.tsx'
import { AlertToasts } from '../screens/watch/alert-toasts.tsx'
import { cssVariables, theme, useChosenTheme } from '../theme/theme.ts'
import { hashHref, navigate, useHashLocation, useHashSearch } from './hash-location.ts'
import { Screens } from './screens.tsx'
import { Sidebar } from './sidebar.tsx'
import { WhileConnected } from './while-connected.tsx'
import classes from './shell.module.css'

export function App() {
  useAppEvents()
  const chosen = useChosenTheme()
  return (
    <MantineProvider
      theme={theme}
      cssVariablesResolver={cssVariables}
      defaultColorScheme="auto"
      forceColorScheme={chosen === 'system' ? undefined : chosen}
    >
      <Router hook={useHashLocation} searchHook={useHashSearch} hrefs={hashHref}>
        <WhileConnected>
          <div className={classes.shell}>
            <Sidebar />
            <Main />
          </div>
          <Notifications position="bottom-right" limit={4} />
          <ConfirmDialog />
          <SignInDialog />
          <KeyDialog />
          <FileIntake />
          <AlertToasts />
        </WhileConnected>
      </Router>
    </MantineProvider>
  )
}

/** A new screen takes the focus, or Page Down would scroll nothing and Tab would go on through the sidebar. */
function Main() {
  const main = useRef<HTMLElement>(null)
  const [location] = useLocation()
  useEffect(() => {
    // While a screen's code loads, the last screen is still there, hidden.
    const focused = document.activeElement
    if (!main.current?.contains(focused) || !focused?.checkVisibility()) main.current?.focus()
  }, [location])
  return (
    <main ref={main} className={classes.main} tabIndex={-1}>
      <Screens />
    </main>
  )
}

/** What the main process asks of the window, whichever screen is open. */
function useAppEvents(): void {
  useApiEvent('app.navigate', ({ path }) => navigate(path))
  useApiEvent('app.done', ({ message }) => notifyDone(message))
  useApiEvent('app.problem', ({ message }) => notifyError(message))
  useEffect(() => {
    call('app.info', null).then(({ notices }) => notices.forEach(notifyWarning), notifyError)
  }, [])
}
