"""Compares two versions of a family of crates, from rustdoc's JSON.

Each public item is described by what it offers to a user's program and by what it demands of it.
A later version must offer all that the earlier one did, and demand nothing more. Items are found
by their public paths, so one that has moved is the same item if its old path re-exports it.
Type aliases are written out, and a struct may become an alias of one instance of a generic struct.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

Json = dict[str, Any]
# An item's kind and the path at which it is defined. Unlike an id, it is the same in every file.
Key = tuple[str, str]

# The compiler also lists some automatic traits that a stable program cannot name.
UNSTABLE_TRAITS = ("Freeze", "UnsafeUnpin", "TrivialClone")
NAMESPACES = {"function": "fn ", "constant": "const ", "static": "static ", "macro": "macro "}


def tagged(value: Json | str) -> tuple[str, Any]:
    """The variant's name and content, for one of the JSON format's enums."""
    return (value, None) if isinstance(value, str) else next(iter(value.items()))


class Crate:
    """One file of rustdoc's JSON."""

    def __init__(self, file: Path) -> None:
        self.data: Json = json.loads(file.read_text())
        self.items: Json = self.data["index"]

    def key(self, item_id: int) -> Key:
        summary = self.data["paths"].get(str(item_id), {"kind": "private", "path": []})
        return summary["kind"], "::".join(summary["path"])

    def derives_serialize(self, enum: Json) -> bool:
        derived = (
            one for one in self.each(enum["impls"]) if "automatically_derived" in one["attrs"]
        )
        traits = (self.key(one["inner"]["impl"]["trait"]["id"]) for one in derived)
        return any(path.endswith("::Serialize") for _, path in traits)

    def each(self, ids: Iterable[int | None]) -> list[Json]:
        """The public ones of these items."""
        return [self.items[str(item_id)] for item_id in ids if str(item_id) in self.items]


class Family:
    """Crates that may re-export one another's items."""

    def __init__(self, files: Iterable[Path]) -> None:
        self.crates = [Crate(file) for file in files]
        self.defined = {
            crate.key(item["id"]): (crate, item)
            for crate in self.crates
            for item in crate.items.values()
            if item["crate_id"] == 0 and str(item["id"]) in crate.data["paths"]
        }
        self.public: dict[str, Key] = {}
        for crate in self.crates:
            root = crate.key(crate.data["root"])
            self._visit(root[1], root, ())

    def arity(self, path: str) -> int:
        """How many generic parameters the item at `path` has."""
        if self.public[path] not in self.defined:
            return 0
        _, inner = tagged(self.defined[self.public[path]][1]["inner"])
        return (
            len(inner["generics"]["params"])
            if isinstance(inner, dict) and "generics" in inner
            else 0
        )

    def _visit(self, path: str, key: Key, parents: tuple[Key, ...]) -> None:
        self.public[NAMESPACES.get(key[0], "") + path] = key
        if key[0] == "module" and key not in parents:
            for name, member in self._members(key):
                self._visit(f"{path}::{name}", member, (*parents, key))

    def _members(self, key: Key) -> Iterator[tuple[str, Key]]:
        """What a module or an enum holds. Glob imports come first, as the others shadow them."""
        if key in self.defined:
            yield from self._members_of(*self.defined[key])

    def _members_of(self, crate: Crate, item: Json) -> Iterator[tuple[str, Key]]:
        _, inner = tagged(item["inner"])
        named = []
        for member in crate.each(inner.get("items") or inner.get("variants") or ()):
            use = member["inner"].get("use")
            if not use:
                named.append((member["name"], crate.key(member["id"])))
            elif not use["is_glob"]:
                named.append((use["name"], crate.key(use["id"])))
            elif str(use["id"]) in crate.items:
                yield from self._members_of(crate, crate.items[str(use["id"])])
            else:
                yield from self._members(crate.key(use["id"]))
        yield from named


@dataclass
class Contract:
    """What a user's program may rely on, and what it must do."""

    offers: set[str] = field(default_factory=set)
    demands: set[str] = field(default_factory=set)
    # Each bound on a generic parameter, as the bounded type and the trait.
    bounds: set[tuple[str, str]] = field(default_factory=set)
    parameters: set[str] = field(default_factory=lambda: {"Self"})


class Name(NamedTuple):
    """A type's released path, and how many generic parameters it had then."""

    path: str
    arity: int
    is_struct: bool


class Instance(NamedTuple):
    """What a released struct is now an alias of: a generic struct, and its arguments."""

    struct: Key
    arguments: list[str]


def paths_in(value: object) -> Iterator[Json]:
    """Every named type within `value`."""
    if isinstance(value, dict):
        if "resolved_path" in value:
            yield value["resolved_path"]
        value = list(value.values())
    if isinstance(value, list):
        for member in value:
            yield from paths_in(member)


def arguments_of(path: Json) -> list[Json]:
    """The types and constants between a path's angle brackets."""
    given = (path["args"] or {}).get("angle_bracketed", {}).get("args", ())
    return [term for term in given if "lifetime" not in term]


def parameters_of(generics: Json) -> list[Json]:
    return [one for one in generics["params"] if "lifetime" not in one["kind"]]


class Describer:
    """Writes out the contracts of a family's items, calling each type as the release does."""

    def __init__(self, family: Family, names: dict[Key, Name]) -> None:
        self.contracts: defaultdict[str, Contract] = defaultdict(Contract)
        self._names = names
        self._family = family
        self._self_type = "Self"
        self._impl_parameters: set[str] = set()
        # The generic parameters that stand for a known type at present.
        self._bound_types: dict[str, str] = {}
        self._instances: dict[Key, Instance] = {}
        # The released name of each of those instances, by how it is written out.
        self._instance_names: dict[str, str] = {}
        self._implementers: defaultdict[str, set[str]] = defaultdict(set)
        self._associated: dict[tuple[str, str], str] = {}
        self._find_instances()
        for impl in self._impls():
            self._note_impl(impl)

        for path, key in family.public.items():
            instance = self._instances.get(key)
            key = instance.struct if instance else key
            self.contracts[path].offers.add(key[0])
            if key in family.defined:
                self._crate, item = family.defined[key]
                if instance:
                    self._describe_instance(path, item, instance)
                else:
                    self._describe(path, item)
        for impl in self._impls():
            for bound_types in ({}, *self._instantiations(impl)):
                with self._within(self._crate, bound_types):
                    self._describe_impl(impl)

    def _impls(self) -> Iterator[Json]:
        for crate in self._family.crates:
            self._crate, items = crate, crate.items.values()
            yield from (item["inner"]["impl"] for item in items if "impl" in item["inner"])

    @contextmanager
    def _within(self, crate: Crate, bound_types: dict[str, str]) -> Iterator[None]:
        before = self._crate, self._bound_types
        self._crate, self._bound_types = crate, bound_types
        yield
        self._crate, self._bound_types = before

    def _find_instances(self) -> None:
        for key, name in self._names.items():
            if name.is_struct and key[0] == "type_alias" and key in self._family.defined:
                self._crate, item = self._family.defined[key]
                alias = item["inner"]["type_alias"]
                target = alias["type"].get("resolved_path")
                if target and not alias["generics"]["params"]:
                    arguments = [self._term(term) for term in arguments_of(target)]
                    self._instances[key] = Instance(self._crate.key(target["id"]), arguments)
                    self._instance_names[self._path(target)] = name.path

    def _note_impl(self, impl: Json) -> None:
        if impl["trait"]:
            implementer, trait = self._type(impl["for"]), self._path(impl["trait"])
            self._implementers[trait] |= set() if impl["is_negative"] else {implementer}
            for member in self._crate.each(impl["items"]):
                if value := member["inner"].get("assoc_type", {}).get("type"):
                    self._associated[implementer, member["name"]] = self._type(value)

    def _instantiations(self, impl: Json) -> Iterator[dict[str, str]]:
        """What the parameters of `impl` stand for, wherever it applies to one of the instances."""
        for path in paths_in([impl["for"], impl["trait"]]):
            given = [self._term(term) for term in arguments_of(path)]
            parameters = {one["name"] for one in impl["generics"]["params"]}
            for struct, arguments in self._instances.values():
                if struct == self._crate.key(path["id"]):
                    pairs = list(zip(given, arguments, strict=False))
                    bound_types = {name: value for name, value in pairs if name in parameters}
                    fits = all(bound_types.get(name, name) == value for name, value in pairs)
                    if bound_types and fits and self._meets_bounds(impl, bound_types):
                        yield bound_types

    def _meets_bounds(self, impl: Json, bound_types: dict[str, str]) -> bool:
        """A trait that the documentation hides cannot be checked, and counts as met."""
        with self._within(self._crate, bound_types):
            return all(
                bounded in self._implementers[trait]
                for bounded, trait in self._bounds(impl["generics"])
                if bounded in bound_types.values() and trait in self._implementers
            )

    def _describe_instance(self, path: str, item: Json, instance: Instance) -> None:
        _, inner = tagged(item["inner"])
        names = (one["name"] for one in parameters_of(inner["generics"]))
        # An alias is no constructor, so only named fields work through it.
        if "plain" in inner["kind"]:
            with self._within(self._crate, dict(zip(names, instance.arguments, strict=False))):
                self._describe_fields(self.contracts[path], item, inner["kind"])

    def _describe(self, path: str, item: Json) -> None:
        kind, inner = tagged(item["inner"])
        contract = self.contracts[path]
        if isinstance(inner, dict) and "generics" in inner:
            self._describe_generics(contract, inner["generics"])
        if kind == "function":
            contract.offers.add(self._signature(inner))
            if inner["header"]["is_const"]:
                contract.offers.add("const")
            if inner["header"]["is_unsafe"]:
                contract.demands.add("unsafe")
        elif kind in ("struct", "variant"):
            self._describe_fields(contract, item, inner["kind"])
        elif kind == "enum":
            self._describe_enum(path, item, inner)
        elif kind == "trait":
            self._describe_trait(path, inner)
        elif kind in ("constant", "static", "type_alias", "assoc_const", "assoc_type"):
            if inner["type"]:
                contract.offers.add(f"type {self._type(inner['type'])}")
            self._describe_promised_bounds(contract, inner.get("bounds", ()))

    def _describe_generics(self, contract: Contract, generics: Json) -> None:
        self._describe_bounds(contract, generics)
        # Lifetimes and `impl Trait` arguments have no place in a turbofish.
        parameters = [
            inner
            for kind, inner in (tagged(parameter["kind"]) for parameter in generics["params"])
            if kind != "lifetime" and not inner.get("is_synthetic")
        ]
        for number, parameter in enumerate(parameters, 1):
            contract.offers.add(f"generic parameter {number}")
            if (default := parameter["default"]) is None:
                contract.demands.add(f"generic parameter {number}")
            else:
                shown = default if isinstance(default, str) else self._type(default)
                contract.offers.add(f"generic parameter {number} = {shown}")

    def _describe_promised_bounds(self, contract: Contract, bounds: Iterable[Json]) -> None:
        """Callers rely on a trait's bounds, and implementers must meet them."""
        shown = {f"bound {self._bound(bound)}" for bound in bounds}
        contract.offers |= shown
        contract.demands |= shown

    def _describe_fields(self, contract: Contract, item: Json, shape: Json | str) -> None:
        kind, content = tagged(shape)
        ids = content["fields"] if isinstance(content, dict) else content or ()
        fields = self._crate.each(ids)
        contract.offers.update(
            f"field {one['name']}: {self._type(one['inner']['struct_field'])}" for one in fields
        )
        has_private = content["has_stripped_fields"] if isinstance(content, dict) else None in ids
        if not has_private and "non_exhaustive" not in item["attrs"]:
            contract.offers.add(f"{kind} literal of {sorted(one['name'] for one in fields)}")

    def _describe_enum(self, path: str, item: Json, inner: Json) -> None:
        variants = self._crate.each(inner["variants"])
        if "non_exhaustive" not in item["attrs"] and not inner["has_stripped_variants"]:
            names = sorted(variant["name"] for variant in variants)
            self.contracts[path].offers.add(f"exhaustive match of {names}")
        can_be_cast = all(one["inner"]["variant"]["kind"] == "plain" for one in variants)
        number = -1
        for position, variant in enumerate(variants):
            explicit = variant["inner"]["variant"]["discriminant"]
            number = int(explicit["value"]) if explicit else number + 1
            offers = self.contracts[f"{path}::{variant['name']}"].offers
            if can_be_cast:
                offers.add(f"discriminant {number}")
            if self._crate.derives_serialize(inner):
                offers.add(f"number {position} in serde's binary formats")
            self._describe(f"{path}::{variant['name']}", variant)

    def _describe_trait(self, path: str, inner: Json) -> None:
        contract = self.contracts[path]
        self._describe_promised_bounds(contract, inner["bounds"])
        if inner["is_dyn_compatible"]:
            contract.offers.add("use as dyn")
        for member in self._crate.each(inner["items"]):
            kind, content = tagged(member["inner"])
            default = {"function": "has_body", "assoc_const": "value", "assoc_type": "type"}[kind]
            if not content[default]:
                contract.demands.add(f"an implementation of {member['name']}")
            self._describe(f"{path}::{member['name']}", member)

    def _describe_impl(self, impl: Json) -> None:
        trait = impl["trait"] and self._path(impl["trait"])
        if impl["blanket_impl"] or impl["is_negative"] or (trait or "").endswith(UNSTABLE_TRAITS):
            return
        self._impl_parameters = {one["name"] for one in impl["generics"]["params"]}
        self._self_type = self._type(impl["for"])
        members = self._crate.each(impl["items"])
        if trait:
            header = f"impl {trait} for {self._self_type}"
            self._describe_bounds(self.contracts[header], impl["generics"])
            # The trait fixes the signatures of the other members.
            for member in members:
                if "assoc_type" in member["inner"]:
                    self._describe(f"{header}: {member['name']}", member)
        else:
            for member in members:
                path = f"{self._self_type}::{member['name']}"
                self._describe_bounds(self.contracts[path], impl["generics"])
                self._describe(path, member)
        self._self_type, self._impl_parameters = "Self", set()

    def _describe_bounds(self, contract: Contract, generics: Json) -> None:
        contract.parameters.update(parameter["name"] for parameter in generics["params"])
        contract.bounds |= self._bounds(generics)

    def _bounds(self, generics: Json) -> set[tuple[str, str]]:
        bounded = [
            (parameter["name"], parameter["kind"]["type"]["bounds"])
            for parameter in generics["params"]
            if "type" in parameter["kind"] and not parameter["kind"]["type"]["is_synthetic"]
        ]
        for predicate in generics["where_predicates"]:
            if clause := predicate.get("bound_predicate"):
                bounded.append((self._type(clause["type"]), clause["bounds"]))
        shown = {(name, self._bound(bound)) for name, bounds in bounded for bound in bounds}
        # `?Sized` lifts a demand that every parameter has without saying so.
        for parameter in generics["params"]:
            if "type" in parameter["kind"] and not parameter["kind"]["type"]["is_synthetic"]:
                shown ^= {(parameter["name"], "?Sized")}
        return {(self._bound_types.get(name, name), it.removeprefix("?")) for name, it in shown}

    def _signature(self, function: Json) -> str:
        inputs = ", ".join(self._type(kind) for _, kind in function["sig"]["inputs"])
        output = self._type(function["sig"]["output"] or {"tuple": []})
        if function["header"]["is_async"]:
            output = f"impl core::future::future::Future<Output = {output}>"
        return f"fn({inputs}) -> {output}"

    def _bound(self, bound: Json) -> str:
        kind, inner = tagged(bound)
        if kind != "trait_bound":
            return "'static" if inner == "'static" else "'_"
        return "?Sized" if inner["modifier"] == "maybe" else self._path(inner["trait"])

    def _path(self, path: Json) -> str:
        key = self._crate.key(path["id"])
        if key[0] == "type_alias" and key in self._family.defined:
            return self._written_out(path, *self._family.defined[key])
        name = self._names.get(key)
        shown = name.path if name else key[1] or path["path"]
        shown += self._arguments(path["args"], name.arity if name else None)
        return self._instance_names.get(shown, shown)

    def _written_out(self, path: Json, crate: Crate, item: Json) -> str:
        """The type that `path` stands for, which names the alias `item`."""
        alias, given = item["inner"]["type_alias"], [self._term(it) for it in arguments_of(path)]
        with self._within(crate, {}):
            for number, parameter in enumerate(parameters_of(alias["generics"])):
                if number == len(given):
                    default = tagged(parameter["kind"])[1]["default"]
                    given.append(default if isinstance(default, str) else self._type(default))
                self._bound_types[parameter["name"]] = given[number]
            return self._type(alias["type"])

    def _arguments(self, arguments: Json | None, arity: int | None) -> str:
        if not arguments:
            return ""
        kind, inner = tagged(arguments)
        if kind == "parenthesized":
            output = self._type(inner["output"] or {"tuple": []})
            return f"({', '.join(map(self._type, inner['inputs']))}) -> {output}"
        given = list(inner["args"])
        # A parameter that was added with a default changes nothing where any type may fill it.
        while arity is not None and len(given) > arity and self._is_parameter(given[-1]):
            given.pop()
        terms = (self._term(argument) for argument in given)
        shown = [term for term in terms if term != "'_"]
        for constraint in inner["constraints"]:
            kind, bound = tagged(constraint["binding"])
            value = self._term(bound) if kind == "equality" else self._sum(bound)
            shown.append(f"{constraint['name']} = {value}")
        return f"<{', '.join(shown)}>" if shown else ""

    def _is_parameter(self, term: Json) -> bool:
        constant = term.get("const", {}).get("expr")
        return "generic" in term.get("type", ()) or constant in self._impl_parameters

    def _term(self, term: Json) -> str:
        kind, inner = tagged(term)
        if kind == "lifetime":
            return "'static" if inner == "'static" else "'_"
        if kind == "type":
            return self._type(inner)
        constant = str(inner["value"] or inner["expr"])
        return self._bound_types.get(constant, constant)

    def _sum(self, bounds: Iterable[Json]) -> str:
        return " + ".join(sorted({self._bound(bound) for bound in bounds} - {"'_"}))

    def _type(self, value: Json) -> str:
        """The type much as in Rust, with no lifetime but `'static`."""
        match tagged(value):
            case "generic", "Self":
                return self._self_type
            case "generic" | "primitive", name:
                return self._bound_types.get(name, str(name))
            case "resolved_path", path:
                return self._path(path)
            case "tuple", members:
                return f"({', '.join(map(self._type, members))})"
            case "slice", member:
                return f"[{self._type(member)}]"
            case "array", array:
                return f"[{self._type(array['type'])}; {array['len']}]"
            case "borrowed_ref", reference:
                lifetime = "'static " if reference["lifetime"] == "'static" else ""
                access = "mut " if reference["is_mutable"] else ""
                return f"&{lifetime}{access}{self._type(reference['type'])}"
            case "raw_pointer", pointer:
                access = "mut" if pointer["is_mutable"] else "const"
                return f"*{access} {self._type(pointer['type'])}"
            case "impl_trait", bounds:
                return f"impl {self._sum(bounds)}"
            case "dyn_trait", dyn:
                return "dyn " + " + ".join(sorted(self._path(t["trait"]) for t in dyn["traits"]))
            case "function_pointer", function:
                return self._signature(function)
            case "qualified_path", path:
                owner = self._type(path["self_type"])
                is_known = owner in self._bound_types.values()
                found = self._associated.get((owner, path["name"])) if is_known else None
                return found or f"{owner}::{path['name']}"
        raise ValueError(f"this kind of type is not compared yet: {value}")


def breaks(released: Family, today: Family) -> list[str]:
    """What a program that was written against `released` may miss in `today`, a line each."""
    # Both sides call a type by the shortest of its released paths.
    paths = sorted(released.public, key=lambda path: (len(path), path), reverse=True)
    old_names = {
        released.public[path]: Name(
            path, released.arity(path), released.public[path][0] == "struct"
        )
        for path in paths
    }
    new_names = {
        today.public[path]: old_names[released.public[path]]
        for path in paths
        if path in today.public
    }
    old, new = Describer(released, old_names).contracts, Describer(today, new_names).contracts

    found = []
    for path, was in sorted(old.items()):
        if path not in new:
            found.append(f"{path} is gone")
            continue
        now = new[path]
        instead = "".join(f"\n    it now has: {offer}" for offer in sorted(now.offers - was.offers))
        found += [f"{path} has lost: {offer}{instead}" for offer in sorted(was.offers - now.offers)]
        found += [f"{path} now demands: {demand}" for demand in sorted(now.demands - was.demands)]
        # A bound that names none of the released parameters asks nothing of a released program.
        found += [
            f"{path} now demands: {bounded}: {bound}"
            for bounded, bound in sorted(now.bounds - was.bounds)
            if was.parameters & set(re.findall(r"\w+", bounded))
        ]
    return found
