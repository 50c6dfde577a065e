// The public API uses types that it does not export, such as the options of one method. An export
// is for good, so they stay unexported, and the site shows them in a section that says so.
import { Comment, Converter, ReflectionKind } from 'typedoc';

export const HELPER_TYPES = 'Helper types';

const INTRODUCTION = `The API is written with these types, but the package does not export them.
You cannot import them, and their names may change.`;

// The ready-made descriptions have pages of another kind, which need none of their helpers.
const isOfReadyMade = (node) => node.getSourceFile().fileName.includes('/dist/interfaces/');

const nameNodeOf = (node) => node.name ?? node.declarationList.declarations[0].name;

export function addHelperTypes(app, { reached, checker, program }) {
  app.converter.on(
    Converter.EVENT_RESOLVE_BEGIN,
    (context) => {
      context.setActiveProgram(program);
      const section = context.createDeclarationReflection(
        ReflectionKind.Module,
        undefined,
        undefined,
        HELPER_TYPES,
      );
      context.finalizeDeclarationReflection(section);
      section.comment = new Comment([{ kind: 'text', text: INTRODUCTION }]);
      for (const node of reached.filter((each) => !isOfReadyMade(each))) {
        const symbol = checker.getSymbolAtLocation(nameNodeOf(node));
        app.converter.convertSymbol(context.withScope(section), symbol);
      }
      context.setActiveProgram(undefined);
    },
    // Before TypeDoc's own listeners, which must see these types too.
    Number.MAX_SAFE_INTEGER,
  );
}
