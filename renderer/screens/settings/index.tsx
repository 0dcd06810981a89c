import { Button, Group, SegmentedControl, Text } from '@mantine/core'
import { Fragment } from 'react'
import type { CommandOutput } from '../../../shared/api/index.ts'
import { DEFAULT_SETTINGS, type Theme } from '../../../shared/app/settings.ts'
import { call } from '../../api/client.ts'
import { refresh, useCommand } from '../../api/queries.ts'
import { Callout } from '../../components/callout.tsx'
import { notifyDone } from '../../components/notify.ts'
import { Page } from '../../components/page.tsx'
import { Panel } from '../../components/panel.tsx'
import { Loaded } from '../../components/placeholders.tsx'
import { useAction } from '../../components/use-action.ts'
import { useChosenTheme } from '../../theme/theme.ts'
import { Alerts } from './alerts.tsx'
import { hasEdits, NO_EDITS, useDrafts } from './drafts.ts'
import {
  changesIn,
  draftOf,
  editsIn,
  NUMBER_RANGES,
  numberProblem,
  SECTIONS,
  type NumberName,
  type SettingsDraft,
} from './fields.ts'
import { ProxyPasswordRow } from './secrets.tsx'
import { SettingRow } from './setting-row.tsx'
import classes from './settings.module.css'

export default function SettingsScreen() {
  const query = useCommand('settings.get', null)
  if (query.data) return <SettingsForm {...query.data} />
  return (
    <Page title="Settings" narrow>
      <Loaded query={query}>{() => null}</Loaded>
    </Page>
  )
}

function SettingsForm({ settings, fixed, proxyPassword: keeping }: CommandOutput<'settings.get'>) {
  const info = useCommand('app.info', null).data
  const drafts = useDrafts()
  const { password } = drafts
  const draft = { ...draftOf(settings), ...drafts.edits }
  const setDraft = (next: SettingsDraft) => useDrafts.setState({ edits: editsIn(next, settings) })
  const discard = () => useDrafts.setState(NO_EDITS)
  const takesPassword = draft.proxy.includes('@') && !fixed.includes('proxy')
  const hasNewPassword = takesPassword && (password.proxyPassword !== '' || /:[^/]*@/.test(draft.proxy))
  const changes = { ...changesIn(draft, settings), ...(hasNewPassword && password) }
  const problemWith = (name: string) =>
    name in NUMBER_RANGES ? numberProblem(name as NumberName, draft[name as NumberName]) : null
  const isChanged = hasEdits(drafts)
  const canSave = isChanged && !Object.keys(changes).some(problemWith)
  const defaults = { ...DEFAULT_SETTINGS, ...Object.fromEntries(fixed.map((name) => [name, settings[name]])) }

  const save = useAction(
    async () => {
      await call('settings.update', changes)
      await refresh('settings.get')
      discard()
      notifyDone('Settings saved.')
    },
    { inline: true },
  )
  const actions = (
    <Button size="xs" variant="default" onClick={() => setDraft(draftOf(defaults))}>
      Use defaults
    </Button>
  )

  return (
    <form
      onSubmit={(event) => {
        event.preventDefault()
        save.run()
      }}
    >
      <Page
        title="Settings"
        narrow
        actions={actions}
        detail="These settings apply to this window. Commands use their own flags instead."
      >
        <Alerts />
        <Appearance />
        {SECTIONS.map(({ title, fields }) => (
          <Panel key={title} title={title} flush>
            {fields.map((field) => (
              <Fragment key={field.name}>
                <SettingRow
                  field={field}
                  value={draft[field.name]}
                  onChange={(value) => setDraft({ ...draft, [field.name]: value })}
                  isFixed={fixed.includes(field.name)}
                  error={problemWith(field.name)}
                />
                {field.name === 'proxy' && takesPassword && (
                  <ProxyPasswordRow
                    draft={password}
                    onChange={(typed) => useDrafts.setState({ password: typed })}
                    keeping={keeping}
                    isMoved={draft.proxy !== settings.proxy}
                    isNew={hasNewPassword}
                  />
                )}
              </Fragment>
            ))}
          </Panel>
        ))}
        {info && (
          <Text size="xs" c="dimmed">
            Fedlens {info.version} keeps its database and log in {info.dataDir}
          </Text>
        )}
        {isChanged && (
          <div className={classes.unsaved}>
            {save.error && (
              <Callout state="error" title="Nothing was saved">
                {save.error.message}
              </Callout>
            )}
            <Group gap="xs">
              <Text size="sm" flex={1} role="status">
                Your changes are not saved yet.
              </Text>
              <Button size="xs" variant="default" onClick={discard}>
                Discard
              </Button>
              <Button size="xs" type="submit" disabled={!canSave} loading={save.pending}>
                Save
              </Button>
            </Group>
          </div>
        )}
      </Page>
    </form>
  )
}

const THEMES: { value: Theme; label: string }[] = [
  { value: 'system', label: 'System' },
  { value: 'light', label: 'Light' },
  { value: 'dark', label: 'Dark' },
]

function Appearance() {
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
