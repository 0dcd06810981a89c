import { MantineProvider } from '@mantine/core'
import { Notifications } from '@mantine/notifications'
import { Router } from 'wouter'
import { ConfirmDialog } from '../components/confirm.tsx'
import { FileIntake } from '../screens/open/file-intake.tsx'
import { WatchAlerts } from '../screens/watch/alerts.tsx'
import { cssVariables, theme } from '../theme/theme.ts'
import { hashHref, useHashLocation, useHashSearch } from './hash-location.ts'
import { Screens } from './screens.tsx'
import classes from './shell.module.css'
import { Sidebar } from './sidebar.tsx'
import { useAppEvents } from './use-app-events.ts'

export function App() {
  useAppEvents()
  return (
    <MantineProvider theme={theme} cssVariablesResolver={cssVariables} defaultColorScheme="auto">
      <Router hook={useHashLocation} searchHook={useHashSearch} hrefs={hashHref}>
        <div className={classes.shell}>
          <Sidebar />
          <main className={classes.main}>
            <Screens />
          </main>
        </div>
        <Notifications position="bottom-right" limit={4} />
        <ConfirmDialog />
        <FileIntake />
        <WatchAlerts />
      </Router>
    </MantineProvider>
  )
}
