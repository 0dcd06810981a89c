import { Button, TextInput, type TextInputProps } from '@mantine/core'
import { useState, type SubmitEvent } from 'react'
import classes from './field-form.module.css'

interface Props extends Pick<TextInputProps, 'placeholder' | 'autoFocus' | 'onPaste'> {
  /** The field's name for a screen reader. */
  label: string
  /** The button's label, for the field's current text. */
  action: (text: string) => string
  /** Returns what is wrong with the text, or null once it has acted on it. */
  onSubmit: (text: string) => string | null
  /** For a form that is not the screen's next step. */
  isQuiet?: boolean
}

/** One field for a name, an ID or a link, and its button. */
export function FieldForm({ label, action, onSubmit, isQuiet = false, ...field }: Props) {
  const [text, setText] = useState('')
  const [error, setError] = useState<string | null>(null)
  const size = isQuiet ? 'xs' : undefined

  function submit(event: SubmitEvent): void {
    event.preventDefault()
    setError(onSubmit(text))
  }

  return (
    <form className={classes.form} onSubmit={submit}>
      <TextInput
        {...field}
        flex={1}
        size={size}
        aria-label={label}
        autoCapitalize="none"
        spellCheck={false}
        value={text}
        error={error}
        onChange={(event) => {
          setText(event.currentTarget.value)
          setError(null)
        }}
      />
      <Button type="submit" size={size} variant={isQuiet ? 'default' : undefined}>
        {action(text)}
      </Button>
    </form>
  )
}
