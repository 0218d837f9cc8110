/* Annealers written by hand for one problem each: the yardstick for a compiled model.
 *
 * Each runs for `seconds` on one thread, leaves its best solution in `best` and returns the
 * number of moves it evaluated. Temperatures were tuned per family, which a model's author
 * never has to do.
 */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define EACH(i, n) for (int i = 0; i < (n); i++)
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define SWAP(a, b) do { int held = (a); (a) = (b); (b) = held; } while (0)
#define INTS(n) ((int *)calloc((n), sizeof(int)))
#define COPY(to, from, n) memcpy((to), (from), (n) * sizeof(int))

/* ---- Random numbers and a geometric cooling schedule stretched over the time limit ---- */

static uint64_t bits;
static double began, allowed, hot, cold, temperature;
static long moves;

static inline uint64_t next(void) { bits ^= bits << 13; bits ^= bits >> 7; return bits ^= bits << 17; }
static inline int below(int n) { return (int)((next() >> 32) * (uint64_t)n >> 32); }
static inline double unit(void) { return (next() >> 11) * 0x1p-53; }
static double now(void) { struct timespec t; clock_gettime(CLOCK_MONOTONIC, &t); return t.tv_sec + 1e-9 * t.tv_nsec; }
static void begin(double seconds, int seed) { bits = 0x9E3779B97F4A7C15ULL * (seed + 1); began = now(); allowed = seconds; moves = 0; }
static void shuffled(int *p, int n) { EACH(i, n) { int j = below(i + 1); p[i] = p[j]; p[j] = i; } }
static inline int accept(double rise) { return rise <= 0 || (rise < 20 * temperature && unit() < exp(-rise / temperature)); }

static inline int running(void) {
    if (moves++ & 1023) return 1;
    double spent = (now() - began) / allowed;
    temperature = hot * pow(cold / hot, spent);
    return spent < 1;
}

/* ---- Quadratic assignment: swap two sites ---- */

static inline long qap_rise(int n, const int *F, const int *D, const int *Ft, const int *Dt, const int *p, int r, int s) {
    int a = p[r], b = p[s];
    long rise = 0;
#define PAIR(k) ((long)(F[r*n+k] - F[s*n+k]) * (D[b*n+p[k]] - D[a*n+p[k]]) + (long)(Ft[r*n+k] - Ft[s*n+k]) * (Dt[b*n+p[k]] - Dt[a*n+p[k]]))
    EACH(k, n) rise += PAIR(k);
    return rise - PAIR(r) - PAIR(s) + (long)(F[r*n+r] - F[s*n+s]) * (D[b*n+b] - D[a*n+a])
                                    + (long)(F[r*n+s] - F[s*n+r]) * (D[b*n+a] - D[a*n+b]);
}

long qap(double seconds, int seed, int *best, int n, const int *F, const int *D) {
    begin(seconds, seed);
    int *p = INTS(n), *Ft = INTS(n * n), *Dt = INTS(n * n);
    EACH(i, n) EACH(j, n) { Ft[j*n+i] = F[i*n+j]; Dt[j*n+i] = D[i*n+j]; }
    shuffled(p, n); COPY(best, p, n);
    double typical = 0;
    EACH(k, 1000) { int r = below(n); typical += labs(qap_rise(n, F, D, Ft, Dt, p, r, (r + 1 + below(n - 1)) % n)) / 1000.0; }
    hot = 0.3 * typical; cold = 0.015 * typical;
    long cost = 0, lowest = 0;
    while (running()) {
        int r = below(n), s = below(n);
        if (r == s) continue;
        long rise = qap_rise(n, F, D, Ft, Dt, p, r, s);
        if (!accept(rise)) continue;
        SWAP(p[r], p[s]);
        if ((cost += rise) < lowest) { lowest = cost; COPY(best, p, n); }
    }
    free(p); free(Ft); free(Dt);
    return moves;
}

/* ---- Maximum cut: flip one vertex, with every flip's gain kept in a table ---- */

long maxcut(double seconds, int seed, int *best, int n, int m, const int *u, const int *v, const int *w) {
    begin(seconds, seed);
    int *first = INTS(n + 2), *other = INTS(2 * m), *weight = INTS(2 * m), *side = INTS(n), *rise = INTS(n);
    EACH(e, m) { first[u[e] + 2]++; first[v[e] + 2]++; rise[u[e]] -= w[e]; rise[v[e]] -= w[e]; }
    EACH(i, n) first[i + 2] += first[i + 1];
    EACH(e, m) {
        int a = first[u[e] + 1]++, b = first[v[e] + 1]++;
        other[a] = v[e]; other[b] = u[e]; weight[a] = weight[b] = w[e];
    }
    hot = 0.45 * sqrt(2.0 * m / n); cold = 0.12;
    long cost = 0, lowest = 0;
    for (int i = 0; running(); i = i + 1 < n ? i + 1 : 0) {
        if (!accept(rise[i])) continue;
        cost += rise[i]; side[i] ^= 1; rise[i] = -rise[i];
        for (int k = first[i]; k < first[i + 1]; k++) rise[other[k]] += (side[i] == side[other[k]] ? -2 : 2) * weight[k];
        if (cost < lowest) { lowest = cost; COPY(best, side, n); }
    }
    free(first); free(other); free(weight); free(side); free(rise);
    return moves;
}

/* ---- Travelling salesman: 2-opt towards one of the nearest cities ---- */

long tsp(double seconds, int seed, int *best, int n, const int *D, int near_count, const int *near) {
    begin(seconds, seed);
    int *tour = INTS(n), *place = INTS(n);
    shuffled(tour, n); COPY(best, tour, n);
    double typical = 0;
    EACH(i, n) { place[tour[i]] = i; typical += D[i*n + near[i*near_count + 1]] / (double)n; }
    hot = 0.6 * typical; cold = 0.03 * typical;
    long cost = 0, lowest = 0;
    while (running()) {
        int a = below(n), c = near[a*near_count + below(near_count)], back = below(2) ? n - 1 : 0;
        int i = (place[a] + back) % n, j = (place[c] + back) % n, i1 = (i + 1) % n, j1 = (j + 1) % n;
        int rise = D[tour[i]*n + tour[j]] + D[tour[i1]*n + tour[j1]] - D[tour[i]*n + tour[i1]] - D[tour[j]*n + tour[j1]];
        if (!accept(rise)) continue;
        int length = (j - i + n) % n, from = i1, to = j;
        if (2 * length > n) { length = n - length; from = j1; to = i; }
        EACH(k, length / 2) {
            SWAP(tour[from], tour[to]); place[tour[from]] = from; place[tour[to]] = to;
            from = from + 1 < n ? from + 1 : 0; to = to ? to - 1 : n - 1;
        }
        if ((cost += rise) < lowest) { lowest = cost; COPY(best, tour, n); }
    }
    free(tour); free(place);
    return moves;
}

/* ---- Generalised assignment: shift or swap, overload penalised by a weight per agent ---- */

long gap(double seconds, int seed, int *best, int agents, int n, const int *cost, const int *use, const int *capacity) {
    begin(seconds, seed);
    int *agent = INTS(n), *over = INTS(agents);
    double *price = calloc(agents, sizeof(double)), costs = 0, uses = 0;
    long total = 0, lowest = INT64_MAX;
    EACH(k, agents * n) { costs += cost[k]; uses += use[k]; }
    EACH(a, agents) { over[a] = -capacity[a]; price[a] = costs / uses; }
    EACH(j, n) { int a = agent[j] = below(agents); over[a] += use[a*n+j]; total += cost[a*n+j]; }
    hot = 0.02 * costs / (agents * n); cold = 0.004 * costs / (agents * n);
    while (running()) {
        if (!(moves & 4095)) EACH(a, agents) price[a] *= over[a] > 0 ? 1.02 : 0.995;
        int j = below(n), a = agent[j], k = below(4) ? below(n) : -1, b = k < 0 ? below(agents) : agent[k];
        if (a == b) continue;
        int rise = cost[b*n+j] - cost[a*n+j], over_a = over[a] - use[a*n+j], over_b = over[b] + use[b*n+j];
        if (k >= 0) { rise += cost[a*n+k] - cost[b*n+k]; over_a += use[a*n+k]; over_b -= use[b*n+k]; }
        if (!accept(rise + price[a] * (MAX(over_a, 0) - MAX(over[a], 0)) + price[b] * (MAX(over_b, 0) - MAX(over[b], 0)))) continue;
        agent[j] = b; over[a] = over_a; over[b] = over_b; total += rise;
        if (k >= 0) agent[k] = a;
        int fits = total < lowest;
        EACH(c, agents) fits &= over[c] <= 0;
        if (fits) { lowest = total; COPY(best, agent, n); }
    }
    free(agent); free(over); free(price);
    return moves;
}

/* ---- Permutation flow shop: move one job a short way, evaluated between heads and tails ---- */

static inline void pass(int *to, const int *from, const int *d, int m, int backwards) {
    int t = 0;
    EACH(k, m) { int i = backwards ? m - 1 - k : k; to[i] = t = MAX(t, from[i]) + d[i]; }
}

long flowshop(double seconds, int seed, int *best, int n, int m, const int *d) {
    begin(seconds, seed);
    int *p = INTS(n), *q = INTS(n), *head = INTS((n + 1) * m), *tail = INTS((n + 1) * m), *row = INTS(m);
    int from = 0, to = n - 1, lowest = INT32_MAX;
    double typical = 0;
    EACH(k, n * m) typical += d[k] / (double)(n * m);
    shuffled(p, n);
    hot = 0.15 * typical; cold = 0.02 * typical;
    for (;;) {
        for (int k = from; k < n; k++) pass(head + (k + 1) * m, head + k * m, d + p[k] * m, m, 0);
        for (int k = to; k >= 0; k--) pass(tail + k * m, tail + (k + 1) * m, d + p[k] * m, m, 1);
        int span = tail[0], trial;
        if (span < lowest) { lowest = span; COPY(best, p, n); }
        do {
            if (!running()) goto done;
            int reach = 1 + below(1 + below(n - 1)), turn = below(2) ? 1 : reach;
            from = below(n - reach); to = from + reach; trial = 0;
            COPY(row, head + from * m, m);
            EACH(k, reach + 1) { q[k] = p[from + (k + turn) % (reach + 1)]; pass(row, row, d + q[k] * m, m, 0); }
            EACH(i, m) trial = MAX(trial, row[i] + tail[(to + 1) * m + i]);
        } while (!accept(trial - span));
        COPY(p + from, q, to - from + 1);
    }
done:
    free(p); free(q); free(head); free(tail); free(row);
    return moves;
}
