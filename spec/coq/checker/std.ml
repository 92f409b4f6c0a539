(** A line of STD: [thread|operation(operand)|location]. *)

(** Whether the model language would take the end of this text for a comment. *)
let ends_in_comment (text : string) : bool =
  match Text.cut '#' text with
  | Some (before, _) -> String.exists (String.contains "^{;") before
  | None -> false

let field (what : string) (text : string) : string =
  let text = Text.trim text in
  if text = "" then Event.malformed ("the " ^ what ^ " is empty");
  if not (Text.for_all (Fun.negate Text.is_invisible) text) then
    Event.malformed ("the " ^ what ^ " holds a control or U+FEFF");
  text

(** A comment starts at a [#] that follows a space. *)
let without_comment (location : string) : string =
  let rec scan at =
    let space = Text.skip (Fun.negate Text.is_space) location at in
    let word = Text.skip Text.is_space location space in
    if word = String.length location then location
    else if location.[word] = '#' then String.sub location 0 word
    else scan word
  in
  scan 0

let keyword_and_operands (action : string) : string * string list =
  match Text.cut '(' (Text.trim action) with
  | None -> (action, [])
  | Some (keyword, rest) ->
      if not (String.ends_with ~suffix:")" rest) then Event.malformed "the operation doesn't end with `)`";
      let operand = String.sub rest 0 (String.length rest - 1) in
      (keyword, if Text.for_all Text.is_space operand then [] else [ field "operand" operand ])

let event (line : string) : Event.t =
  let cut text =
    match Text.cut '|' text with
    | Some parts -> parts
    | None -> Event.malformed "expected `thread|operation(operand)|location`"
  in
  let thread, rest = cut line in
  let action, location = cut rest in
  let location = without_comment location and keyword, operands = keyword_and_operands action in
  if String.contains location '|' then Event.malformed "the location holds a `|`";
  if ends_in_comment thread then Event.malformed "the thread ends in a comment";
  Event.make Operation.Std ~thread:(field "thread" thread) ~keyword:(field "keyword" keyword) ~operands
    ~location:(Some (field "location" location))
