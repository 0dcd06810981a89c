import { MantineProvider } from '@mantine/core'
import { Notifications } from '@mantine/notifications'
import { useEffect, useRef } from 'react'
import { Router, useLocation } from 'wouter'
import { ConfirmDialog } from '../components/confirm.tsx'
import { FileIntake } from '../screens/open/file-intake.tsx'
import { WatchAlerts } from '../screens/watch/alerts.tsx'
import { useChosenTheme } from '../theme/chosen-theme.ts'
import { cssVariables, theme } from '../theme/theme.ts'
import { hashHref, useHashLocation, useHashSearch } from './hash-location.ts'
import { Screens } from './screens.tsx'
import classes from './shell.module.css'
import { Sidebar } from './sidebar.tsx'
import { useAppEvents } from './use-app-events.ts'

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
        <div className={classes.shell}>
          <Sidebar />
          <Main />
        </div>
        <Notifications position="bottom-right" limit={4} />
        <ConfirmDialog />
        <FileIntake />
        <WatchAlerts />
      </Router>
    </MantineProvider>
  )
}
