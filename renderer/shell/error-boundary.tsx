import { Component, type ReactNode } from 'react'
import { messageOf } from '../../shared/basics/errors.ts'
import { Page } from '../components/page.tsx'
import { ErrorState } from '../components/placeholders.tsx'

interface Props {
  /** A failure is forgotten when this changes. */
  resetKey: string
  children: ReactNode
}

interface State {
  resetKey: string
  failure: string | null
}

/** Keeps a bug in one screen from blanking the window. */
export class ErrorBoundary extends Component<Props, State> {
  override state: State = { resetKey: this.props.resetKey, failure: null }

  static getDerivedStateFromError(error: unknown): Partial<State> {
    return { failure: messageOf(error) }
  }

  static getDerivedStateFromProps({ resetKey }: Props, state: State): State | null {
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
