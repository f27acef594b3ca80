// What the coding agents tell their hooks. VS Code and Cursor also run Claude Code's hooks, so an event is known by its shape.
import { isJsonObject, type JsonObject } from '../../core/json';

/** One change of one file. */
export type Edit =
  | { readonly kind: 'whole'; readonly before: string; readonly after: string }
  /** With no `file`, the disk is asked what stands around it. */
  | { readonly kind: 'replace'; readonly old: string; readonly text: string; readonly file?: string }
  /** It takes the place of anything in the file, and only the disk can tell what that was. */
  | { readonly kind: 'overwrite'; readonly text: string };

export interface AgentEvent {
  readonly label: string;
  readonly edits: readonly (Edit & { readonly path: string })[];
  /** The tool is yet to run. */
  readonly isBefore?: boolean;
  /** The same before and after one use of a tool. */
  readonly useId?: string;
}

const object = (value: unknown): JsonObject => (isJsonObject(value) ? value : {});
const objects = (value: unknown): JsonObject[] => (Array.isArray(value) ? value.filter(isJsonObject) : []);
const text = (value: unknown): string => (typeof value === 'string' ? value : '');

export function readEvent(event: JsonObject): AgentEvent | undefined {
  const name = event.hook_event_name ?? event.hookEventName;
  if (name === 'afterFileEdit') return fromCursor(event);
  if (name !== 'PreToolUse' && name !== 'PostToolUse') return undefined;
  const input = object(event.tool_input);
  const edits = vsCodeEdits(text(event.tool_name), input);
  if (edits) return { label: 'VS Code agent', edits, isBefore: name === 'PreToolUse', useId: text(event.tool_use_id) };
  if (name === 'PreToolUse') return undefined;
  const path = text(input.file_path ?? input.notebook_path);
  const own = claudeEdits(text(event.tool_name), input, object(event.tool_response));
  return { label: labelOf('Claude Code', event), edits: own.map((edit) => ({ ...edit, path })) };
}

function labelOf(agent: string, { model }: JsonObject): string {
  return /^(default|auto|unknown|)$/.test(text(model)) ? agent : `${agent} (${text(model)})`;
}

/** As `sdk-tools.d.ts` of @anthropic-ai/claude-code gives the tools' inputs and outputs. */
function claudeEdits(tool: string, input: JsonObject, output: JsonObject): Edit[] {
  // The text then holds the user's own words too, and nothing tells which.
  if (output.userModified === true || output.error) return [];
  const file = typeof output.originalFile === 'string' ? output.originalFile : undefined;
  switch (tool) {
    case 'Write':
      if (file !== undefined || output.type === 'create')
        return [{ kind: 'whole', before: file ?? '', after: text(input.content) }];
      // The old file was too large to be given.
      return [hunkOf(objects(output.structuredPatch).flatMap(({ lines }) => [lines].flat().map(text)))];
    case 'Edit':
    case 'MultiEdit':
      return (tool === 'Edit' ? [input] : objects(input.edits)).map((edit) => {
        return { kind: 'replace', old: text(edit.old_string), text: text(edit.new_string), file };
      });
    case 'NotebookEdit':
      return typeof output.old_source === 'string' || input.edit_mode === 'insert'
        ? [{ kind: 'whole', before: text(output.old_source), after: text(input.new_source) }]
        : [];
    default:
      return [];
  }
}

function fromCursor(event: JsonObject): AgentEvent {
  // On Windows it gives paths as a URI has them.
  const path = text(event.file_path).replace(/^\/(?=[a-z]:)/i, '');
  const edits = objects(event.edits).map((edit) => {
    return { kind: 'replace', path, old: text(edit.old_string), text: text(edit.new_string) } as const;
  });
  return { label: labelOf('Cursor', event), edits };
}

/** The tools of microsoft/vscode-copilot-chat. Undefined for any other. */
function vsCodeEdits(tool: string, input: JsonObject): AgentEvent['edits'] | undefined {
  const path = text(input.filePath);
  switch (tool) {
    case 'replace_string_in_file':
    case 'multi_replace_string_in_file':
      return ('replacements' in input ? objects(input.replacements) : [input]).map((edit) => {
        return { kind: 'replace', path: text(edit.filePath), old: text(edit.oldString), text: text(edit.newString) };
      });
    case 'create_file':
    case 'insert_edit_into_file':
    case 'edit_notebook_file': {
      const given = [input.content ?? input.code ?? input.newCode].flat().map(text).join('\n');
      return [{ kind: 'overwrite', path, text: given }];
    }
    case 'apply_patch':
      return patchEdits(text(input.input ?? input.patch));
    default:
      return undefined;
  }
}

/** Each file starts with a line such as `*** Update File: path`. */
function patchEdits(patch: string): AgentEvent['edits'] {
  return patch
    .split(/^\*\*\* (?=(?:Add|Update|Delete) File: )/m)
    .slice(1)
    .flatMap((section) => {
      const [head, ...lines] = section.split(/\r?\n/);
      const path = head.slice(head.indexOf(':') + 1).trim();
      const { before: old, after } = hunkOf(lines.filter((line) => !/^(\*\*\* |@@)/.test(line)));
      return head.startsWith('Delete') ? [] : [{ kind: 'replace', path, old, text: after } as const];
    });
}

function hunkOf(lines: readonly string[]): Edit & { kind: 'whole' } {
  const without = (sign: string): string =>
    lines
      .filter((line) => !line.startsWith(sign))
      .map((line) => line.replace(/^[-+ ]/, ''))
      .join('\n');
  return { kind: 'whole', before: without('+'), after: without('-') };
}
