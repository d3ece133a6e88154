# Sets the results in $RESULTS beside a paper's printed values. docs/papers.md describes the rows that this reads.

function absolute(x) { return x < 0 ? -x : x }

# Reads a column into value[level] and dofs[level], and returns how many levels there are.
function load(run, series,    part, path, line, cell, column, count, i, wanted, form, first) {
    form = ""
    if (series ~ /^(minus|size|share):/) {
        form = substr(series, 1, index(series, ":") - 1)
        series = substr(series, index(series, ":") + 1)
    }
    split(series, part, "@")
    path = part[2] == "" ? "convergence" : part[1] ~ /^(corrected_)?error$/ ? "eigenvalues" : "variants"
    wanted = path == "variants" ? "error" : part[1]
    path = ENVIRON["RESULTS"] "/" run "/" path ".csv"
    count = 0
    for (first = 1; (getline line < path) > 0; first = 0) {
        i = split(line, cell, ",")
        if (first) { for (; i > 0; i--) column[cell[i]] = i; continue }
        if (!(wanted in column) || cell[column[wanted]] == "") continue
        if (part[2] != "" && cell[column["index"]] != part[2]) continue
        if ("name" in column && cell[column["name"]] != part[1]) continue
        value[count] = cell[column[wanted]] + 0
        if (form == "share") value[count] /= value[count] - cell[column["value"]]
        if (form == "minus") value[count] = -value[count]
        if (form == "size") value[count] = absolute(value[count])
        dofs[count++] = cell[column["dofs"]] + 0
    }
    close(path)
    return count
}

# The slope of log |y| over log x on the levels from `first`.
function slope(x, y, first, count,    i, n, sx, sy, sxx, sxy) {
    for (i = first; i < count; i++) {
        n++; sx += log(x[i]); sy += log(absolute(y[i])); sxx += log(x[i]) ^ 2; sxy += log(x[i]) * log(absolute(y[i]))
    }
    return (n * sxy - sx * sy) / (n * sxx - sx * sx)
}

# The k-th number, from 0, of a row; "" if the run has too few levels for it.
function measure(run, series, how, k,    word, count, i, first, other, best) {
    split(how, word, " ")
    if (word[1] == "power") for (i = load(run, word[2]) - 1; i >= 0; i--) other[i] = value[i]
    if (word[1] == "each") { sub(/#/, k + 1, series); k = 0 }
    count = load(run, series)
    if (count == 0) return ""
    if (word[1] == "at" || word[1] == "each") return word[2] + k < count ? value[word[2] + k] : ""
    if (word[1] == "order") return word[2] + k < count ? -slope(dofs, value, word[2] + k - 1, word[2] + k + 1) : ""
    if (word[1] == "last") return value[count - 1]
    if (word[1] == "most" || word[1] == "least") {
        best = value[0]
        for (i = 1; i < count; i++) if ((value[i] > best) == (word[1] == "most")) best = value[i]
        return best
    }
    # As in summary.json, a slope spans the levels with at least 1/16 of the last dofs.
    for (first = 0; first < count - 2 && 16 * dofs[first] < dofs[count - 1]; first++) {}
    if (word[1] == "gap") for (i = 0; i < count; i++) value[i] -= 1
    return word[1] == "power" ? slope(other, value, first, count) : -slope(dofs, value, first, count)
}

function within(ours, printed, tolerance,    size) {
    size = substr(tolerance, 2) + 0
    if (tolerance ~ /%$/) return absolute(ours - printed) <= tolerance / 100 * absolute(printed)
    if (tolerance ~ /^x/) return ours / printed <= size && ours / printed >= 1 / size
    if (tolerance == "above") return ours >= printed
    if (tolerance == "below") return ours <= printed
    return absolute(ours - printed) <= tolerance + 0
}

BEGIN { FS = " *[|] *" }
/^##/ { printf "\n%s\n", substr($0, 4); next }
/^cause / { split($0, word, " "); sub(/:$/, "", word[2]); cause[word[2]] = substr($0, index($0, ":") + 2); next }
/^#/ || NF == 0 { next }
{
    count = split($6, printed, " ")
    split($8, explained, " ")
    for (k = 1; k <= count; k++) {
        ours = measure($2, $3, $4, k - 1)
        if (ours == "") {
            if (ENVIRON["QUICK"] == "true") { skipped++; continue }
            verdict = "FAILED: no result"; failed++
        } else if (explained[k] in cause) {
            # Rounding decides this value, so it neither agrees nor stays on record.
            verdict = "differs: " explained[k]; differing++; used[explained[k]] = 1
        } else if (within(ours, printed[k] + 0, $5)) {
            verdict = "ok (" $5 ")"; passed++
        } else if (explained[k] != "" && explained[k] != "-" && within(ours, explained[k] + 0, "5%")) {
            if ($7 == "unexplained") { verdict = $7; unexplained++ }
            else if ($7 in cause) { verdict = "differs: " $7; differing++; used[$7] = 1 }
            else { verdict = "FAILED: no such cause"; failed++ }
        } else {
            verdict = "FAILED (" $5 ")"; failed++
        }
        printf "  %-46s %10.3g | %-10s | %s\n", $1 (count > 1 ? " [" k "]" : ""), ours, printed[k], verdict
    }
}
END {
    print ""
    for (name in used) print name ": " cause[name]
    printf "%d agree, %d differ for a known cause, %d unexplained, %d failed, %d left out by --quick (columns: ours | printed | verdict)\n", passed, differing, unexplained, failed, skipped
    exit failed > 0 || passed == 0
}
