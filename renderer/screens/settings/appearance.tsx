import { SegmentedControl, Text } from '@mantine/core'
import type { Theme } from '../../../shared/app/settings.ts'
import { call } from '../../api/client.ts'
import { Panel } from '../../components/panel.tsx'
import { useAction } from '../../components/use-action.ts'
import { useChosenTheme } from '../../theme/theme.ts'
import classes from './setting-row.module.css'

const THEMES: { value: Theme; label: string }[] = [
  { value: 'system', label: 'System' },
  { value: 'light', label: 'Light' },
  { value: 'dark', label: 'Dark' },
]

export function Appearance() {
  const chosen = useChosenTheme()
  const choose = useAction(async (theme: Theme) => {
    useChosenTheme.setState(theme, true)
    await call('settings.update', { theme })
  })
  return (
    <Panel title="Appearance" flush>
      <div className={classes.row}>
        <div>
          <Text size="sm" fw={550}>
            Theme
          </Text>
          <Text size="xs" c="dimmed" mt={2}>
            Applied and saved at once.
          </Text>
        </div>
        <div className={classes.control}>
          <SegmentedControl aria-label="Theme" size="xs" data={THEMES} value={chosen} onChange={choose.run} />
        </div>
      </div>
    </Panel>
  )
}
