C     Two objectives for a deck with convention='evalfg'. The routine
C     sets the value F and the gradient G, and NEXP selects the problem.
C     NEXP = 1: the sum of EXP(X(I)) - SQRT(I)*X(I).
C     NEXP = 2: Rosenbrock's function on each pair of variables.
      SUBROUTINE EVALFG(N, X, F, G, NEXP)
      INTEGER N, NEXP, I
      DOUBLE PRECISION X(N), F, G(N), ROOT, VALLEY
      F = 0.0D0
      IF (NEXP .EQ. 1) THEN
         DO 10 I = 1, N
            ROOT = SQRT(DBLE(I))
            F = F + EXP(X(I)) - ROOT*X(I)
            G(I) = EXP(X(I)) - ROOT
   10    CONTINUE
      ELSE IF (NEXP .EQ. 2 .AND. MOD(N, 2) .EQ. 0) THEN
         DO 20 I = 1, N, 2
            VALLEY = X(I+1) - X(I)**2
            F = F + 100.0D0*VALLEY**2 + (1.0D0 - X(I))**2
            G(I) = -400.0D0*X(I)*VALLEY - 2.0D0*(1.0D0 - X(I))
            G(I+1) = 200.0D0*VALLEY
   20    CONTINUE
      ELSE
         STOP 'EVALFG: NO SUCH PROBLEM'
      END IF
      RETURN
      END
