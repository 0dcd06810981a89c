import { Button, Code, FileButton, Switch, Text, Textarea, TextInput } from '@mantine/core'
import { useId, useRef, useState } from 'react'
import type { PathSetting } from '../../../shared/app/settings.ts'
import { messageOf } from '../../../shared/basics/errors.ts'
import { call, isDesktop, offerFile } from '../../api/client.ts'
import type { SettingField } from './fields.ts'
import classes from './settings.module.css'

interface Props {
  field: SettingField
  value: string | boolean
  onChange: (value: string | boolean) => void
  /** A command-line flag sets it for this run. */
  isFixed: boolean
  error: string | null
}

export function SettingRow(props: Props) {
  const id = useId()
  const { field, isFixed } = props
  const [pickProblem, setPickProblem] = useState<string | null>(null)
  function change(value: string | boolean): void {
    setPickProblem(null)
    props.onChange(value)
  }
  return (
    <div className={classes.row}>
      <div>
        <Text component="label" htmlFor={id} size="sm" fw={550} mr="xs">
          {field.label}
        </Text>
        {field.flag && <Code c="dimmed">{field.flag}</Code>}
        <Text size="xs" c="dimmed" mt={2}>
          {isFixed ? 'Set on the command line for this run.' : field.help}
        </Text>
      </div>
      <div className={classes.control}>
        <Control {...props} id={id} onChange={change} error={props.error ?? pickProblem} />
        {field.picker && <PathPicker {...field.picker} disabled={isFixed} onPick={change} onProblem={setPickProblem} />}
      </div>
    </div>
  )
}

function Control({ field, value, onChange, isFixed, error, id }: Props & { id: string }) {
  const common = { id, disabled: isFixed }
  if (typeof value === 'boolean') {
    return <Switch {...common} checked={value} onChange={(event) => onChange(event.currentTarget.checked)} />
  }
  const text = { ...common, value, error, size: 'xs', w: '100%', spellCheck: false, placeholder: field.placeholder }
  if (field.name === 'connectTo') {
    return <Textarea {...text} autosize maxRows={5} onChange={(event) => onChange(event.currentTarget.value)} />
  }
  const unit = field.unit && {
    w: 170,
    rightSection: <span className={classes.unit}>{field.unit}</span>,
    rightSectionWidth: 70,
  }
  return <TextInput {...text} {...unit} onChange={(event) => onChange(event.currentTarget.value)} />
}

interface PathPickerProps {
  setting: PathSetting
  /** For a screen reader, since the screen has two of these buttons. */
  what: string
  disabled: boolean
  onPick: (path: string) => void
  onProblem: (message: string) => void
}

/** The system's file dialog. A browser can only upload a file, which will do for certificates but never for a key. */
function PathPicker({ setting, what, disabled, onPick, onProblem }: PathPickerProps) {
  const reset = useRef<() => void>(null)

  function pick(picking: Promise<string | null>): void {
    picking.then((path) => path !== null && onPick(path)).catch((error: unknown) => onProblem(messageOf(error)))
  }

  function upload(file: File | null): void {
    reset.current?.()
    if (file) pick(offerFile(file).then((handle) => call('settings.keepCertificates', { file: handle })))
  }

  const button = (onClick: () => void) => (
    <Button size="xs" variant="default" flex="none" aria-label={`Choose ${what}`} disabled={disabled} onClick={onClick}>
      Choose…
    </Button>
  )

  if (isDesktop) return button(() => pick(call('settings.chooseFile', { setting })))
  if (setting !== 'caFile') return null
  return (
    <FileButton resetRef={reset} onChange={upload}>
      {({ onClick }) => button(onClick)}
    </FileButton>
  )
}
