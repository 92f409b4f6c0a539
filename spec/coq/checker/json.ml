(** The part of JSON that a certificate can hold. The rest is an error: booleans, signs, fractions, exponents,
    numbers past 2³² − 1, and strings that aren't printable ASCII. *)

type t = Null | Number of int | String of string | Array of t list | Object of (string * t) list

(** A position in bytes, and what should have stood there. *)
exception Expected of int * string

type reader = { text : string; mutable at : int }

(** Far deeper than a certificate. It keeps the recursion shallow. *)
let most_depth : int = 32

let expected (reader : reader) (what : string) : 'a = raise (Expected (reader.at, what))

(** Takes the longest stretch of [wanted] bytes. *)
let take_while (reader : reader) (wanted : char -> bool) : string =
  let start = reader.at in
  while reader.at < String.length reader.text && wanted reader.text.[reader.at] do
    reader.at <- reader.at + 1
  done;
  String.sub reader.text start (reader.at - start)

(** Takes [token] if it comes next. *)
let take (reader : reader) (token : string) : bool =
  let length = String.length token in
  let found = reader.at + length <= String.length reader.text && String.sub reader.text reader.at length = token in
  if found then reader.at <- reader.at + length;
  found

let skip_space (reader : reader) : unit = ignore (take_while reader (String.contains " \t\r\n"))

let take_after_space (reader : reader) (token : string) : bool =
  skip_space reader;
  take reader token

let require (reader : reader) (token : string) : unit =
  if not (take_after_space reader token) then expected reader ("`" ^ token ^ "`")

let is_printable (c : char) : bool = ' ' <= c && c <= '~'

(** The character of an escape, after its [\u00]. *)
let escaped (reader : reader) : char =
  let digits = String.sub reader.text reader.at (min 2 (String.length reader.text - reader.at)) in
  match int_of_string_opt ("0x" ^ digits) with
  | Some code when is_printable (Char.chr code) && take reader digits -> Char.chr code
  | Some _ | None -> expected reader "the code of a printable ASCII character"

let string (reader : reader) : string =
  let contents = Buffer.create 16 in
  require reader "\"";
  while
    Buffer.add_string contents (take_while reader (fun c -> is_printable c && c <> '"' && c <> '\\'));
    take reader "\\u00"
  do
    Buffer.add_char contents (escaped reader)
  done;
  if not (take reader "\"") then expected reader "printable ASCII or `\"`";
  Buffer.contents contents

let number (reader : reader) : int =
  let start = reader.at in
  let digits = take_while reader (fun c -> '0' <= c && c <= '9') in
  match int_of_string_opt digits with
  | Some n when n <= 0xffff_ffff && string_of_int n = digits -> n
  | Some _ | None -> raise (Expected (start, "an object, an array, a string, null or a 32-bit natural number"))

(** Items with commas between them, up to the [closing] bracket. *)
let items (reader : reader) (closing : string) (item : unit -> 'item) : 'item list =
  let rec more found =
    let found = item () :: found in
    if take_after_space reader "," then more found
    else (
      require reader closing;
      List.rev found)
  in
  if take_after_space reader closing then [] else more []

let rec value (reader : reader) (depth : int) : t =
  let inner () = value reader (depth + 1) in
  let field () =
    let key = string reader in
    require reader ":";
    (key, inner ())
  in
  skip_space reader;
  if depth > most_depth then expected reader "less nesting"
  else if take reader "null" then Null
  else if take reader "[" then Array (items reader "]" inner)
  else if take reader "{" then Object (items reader "}" field)
  else if reader.at < String.length reader.text && reader.text.[reader.at] = '"' then String (string reader)
  else Number (number reader)

(** One value, after an optional byte-order mark. An object keeps its repeated fields. *)
let parse (text : string) : t =
  let reader = { text; at = 0 } in
  ignore (take reader "\xef\xbb\xbf");
  let whole = value reader 0 in
  skip_space reader;
  if reader.at < String.length text then expected reader "the end of the text";
  whole
